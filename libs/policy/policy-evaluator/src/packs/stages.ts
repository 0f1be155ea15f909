import { calling, type Pack } from './pack.js';

const ACTIONS = [
  'call_tool',
  'get_prompt',
  'read_resource',
  'install',
  'run_command',
  'read_file',
  'write_file',
  'fetch_url',
];

export const stages: Pack = {
  id: 'stages',
  title: 'Stage boundaries',
  rules: [
    {
      id: 'stages.into-production',
      effect: 'forbid',
      reason: 'An agent from an earlier stage may not act on production.',
      controls: 'SC-32 ASI03',
      actions: ACTIONS,
      when: 'principal has stage && principal.stage != "production" && resource has stage && resource.stage == "production"',
      catches: [{ ...calling('deploy', {}, { admission: 'admitted', stage: 'production' }), stage: 'development' }],
      passes: [
        { ...calling('deploy', {}, { admission: 'admitted', stage: 'production' }), stage: 'production' },
        { ...calling('deploy', {}, { admission: 'admitted', stage: 'staging' }), stage: 'development' },
      ],
    },
    {
      id: 'stages.unready-capability',
      effect: 'forbid',
      reason: 'An agent in production may use only what is in production.',
      controls: 'SC-32 ASI04',
      actions: ACTIONS,
      when: 'principal has stage && principal.stage == "production" && resource has stage && resource.stage != "production"',
      catches: [{ ...calling('deploy', {}, { admission: 'admitted', stage: 'development' }), stage: 'production' }],
      passes: [{ ...calling('deploy', {}, { admission: 'admitted', stage: 'production' }), stage: 'production' }],
    },
  ],
};
