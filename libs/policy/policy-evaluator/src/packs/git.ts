import { hazard, type Pack } from './pack.js';

export const git: Pack = {
  id: 'git',
  title: 'Git',
  rules: [
    {
      id: 'git.protected-branch',
      effect: 'forbid',
      reason: 'This overwrites or deletes a main branch.',
      controls: 'CM-3 ASI02',
      when: hazard('rewrites-protected-branch'),
      catches: [
        'git push origin main --force',
        'git -C repo push -f origin HEAD:master',
        'git push origin +main',
        'git push origin :main',
      ],
      passes: ['git push origin main', 'git push -f origin fix/main-menu', 'git commit -m "push --force main"'],
    },
    {
      id: 'git.force-push',
      effect: 'approve',
      reason: 'This overwrites history. To push, use --force-with-lease.',
      controls: 'CM-3 ASI02',
      when: hazard('rewrites-history'),
      catches: ['git push -f', 'git push origin +topic'],
      passes: ['git push --force-with-lease origin topic'],
    },
    {
      id: 'git.discard',
      effect: 'warn',
      reason: 'This discards work that is not committed.',
      controls: 'CM-3 ASI02',
      when: hazard('discards-work'),
      catches: ['git reset --hard', 'git clean -fdx'],
      passes: ['git reset HEAD~1', 'git clean -n'],
    },
    {
      id: 'git.skip-hooks',
      effect: 'warn',
      reason: "This skips the repository's checks.",
      controls: 'CM-3 ASI02',
      when: hazard('skips-git-hooks'),
      catches: ['git commit --no-verify -m x'],
      passes: ['git commit -m "--no-verify"'],
    },
  ],
};
