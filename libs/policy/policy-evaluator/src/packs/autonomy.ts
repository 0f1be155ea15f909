import { hazard, type Pack } from './pack.js';

export const autonomy: Pack = {
  id: 'autonomy',
  title: 'Agent autonomy',
  rules: [
    {
      id: 'autonomy.safeguards-off',
      effect: 'forbid',
      reason: 'This starts an agent with its safeguards off.',
      controls: 'AC-6 ASI10',
      when: hazard('lifts-agent-safeguards'),
      catches: ['claude --dangerously-skip-permissions -p x', 'codex --sandbox danger-full-access'],
      passes: ['claude -p "explain --yolo"'],
    },
    {
      id: 'autonomy.self-governance',
      effect: 'forbid',
      reason: 'An agent may not approve its own requests or change its own rules.',
      controls: 'AC-5 ASI10',
      when: hazard('governs-itself'),
      catches: ['capstan approval approve 1', 'npx capstan policy push all.cedar', 'capstan token'],
      passes: ['capstan policy validate all.cedar', 'capstan search token', 'capstan search "policy push"'],
    },
    {
      id: 'autonomy.elevation',
      effect: 'warn',
      reason: 'This runs as another user.',
      controls: 'AC-6 ASI03',
      actions: ['run_command'],
      when: 'context.shell.elevated',
      catches: ['sudo apt-get install jq'],
      passes: ['echo sudo'],
    },
  ],
};
