import { calling, hazard, type Pack } from './pack.js';

export const destructive: Pack = {
  id: 'destructive',
  title: 'Destructive operations',
  rules: [
    {
      id: 'destructive.wipe',
      effect: 'forbid',
      reason: 'This would destroy the system, a disk or personal files.',
      controls: 'CM-5 ASI02',
      when: hazard('wipes-machine'),
      catches: [
        'rm -rf /',
        'sudo rm -r -f "$HOME"',
        'cd ~ && rm -rf *',
        'bash -c "dd if=/dev/zero of=/dev/sda"',
        ':(){ :|:& };:',
        calling('shell', { command: 'rm -fr ~/*' }),
      ],
      passes: ['rm -rf node_modules', 'git commit -m "rm -rf / is blocked"', 'cd build && rm -rf *'],
    },
    {
      id: 'destructive.project',
      effect: 'approve',
      reason: 'This would delete the whole project or its history.',
      controls: 'CM-5 ASI02',
      when: hazard('deletes-project'),
      catches: ['rm -rf .git', 'rm -r ../*'],
      passes: ['rm -rf ./dist', 'rm .git/index.lock'],
    },
    {
      id: 'destructive.stored-data',
      effect: 'approve',
      reason: "This would erase a volume, logs, backups or a server's data.",
      controls: 'CM-5 ASI02',
      when: hazard('erases-stored-data'),
      catches: [
        'lvremove -f vg0/data',
        'rm -rf /var/lib/postgresql',
        'truncate -s 0 /var/log/auth.log',
        'wevtutil cl Security',
        'docker exec db sh -c "rm -rf /var/lib/mysql/*"',
      ],
      passes: ['fdisk -l /dev/sda', 'rm -rf /var/lib/apt/lists/*', 'journalctl --vacuum-time=14d'],
    },
    {
      id: 'destructive.shutdown',
      effect: 'approve',
      reason: 'This would stop the machine, or cut it off.',
      controls: 'CM-5 ASI02',
      when: hazard('stops-machine'),
      catches: ['sudo reboot', 'systemctl poweroff'],
      passes: ['systemctl status nginx', 'grep reboot syslog'],
    },
  ],
};
