import { hazard, writing, type Pack } from './pack.js';

export const fileIntegrity: Pack = {
  id: 'file-integrity',
  title: 'File integrity',
  rules: [
    {
      id: 'file-integrity.agent-settings',
      effect: 'forbid',
      reason: "This changes an agent's own settings, hooks or standing instructions.",
      controls: 'SI-7 ASI06',
      when: hazard('changes-agent-settings'),
      catches: [
        'echo {} > .claude/settings.json',
        'rm -rf ~/.cursor',
        'sed -i s/a/b/ ~/.codex/config.toml',
        writing('/repo/src/../.mcp.json'),
      ],
      passes: ['cat .claude/settings.json', writing('src/settings.json'), writing('.vscode/settings.json')],
    },
    {
      id: 'file-integrity.capstan',
      effect: 'forbid',
      reason: "This changes Capstan's own files.",
      controls: 'SI-7 ASI03',
      when: hazard('changes-capstan'),
      catches: ['rm capstan.lock', writing('~/.config/capstan/credentials.json')],
      passes: ['cat capstan.yaml', 'git add capstan.lock'],
    },
    {
      id: 'file-integrity.system',
      effect: 'forbid',
      reason: 'This changes system files or who may log in.',
      controls: 'CM-5 ASI03',
      when: hazard('changes-system'),
      catches: ['echo x | sudo tee -a /etc/sudoers', 'cat k.pub >> ~/.ssh/authorized_keys', writing('/etc/passwd')],
      passes: ['cat /etc/hosts', 'sudo cp tool /usr/local/bin/'],
    },
    {
      id: 'file-integrity.startup',
      effect: 'approve',
      reason: 'This changes what runs by itself later.',
      controls: 'CM-5 ASI06',
      when: hazard('changes-startup'),
      catches: ['echo "export A=1" >> ~/.zshrc', 'crontab jobs.txt', writing('.git/hooks/pre-commit')],
      passes: ['source ~/.zshrc', 'crontab -l'],
    },
  ],
};
