import { hazard, type Pack } from './pack.js';

export const infrastructure: Pack = {
  id: 'infrastructure',
  title: 'Infrastructure',
  rules: [
    {
      id: 'infrastructure.destroy',
      effect: 'approve',
      reason: 'This destroys infrastructure.',
      controls: 'CM-3 ASI02',
      when: hazard('destroys-infrastructure'),
      catches: ['terraform destroy -auto-approve', 'kubectl -n shop delete pvc --all', 'aws s3 rb s3://logs --force'],
      passes: ['terraform plan -destroy', 'kubectl delete pod web-1', 'kubectl delete pod web-1 -n ns'],
    },
    {
      id: 'infrastructure.container-escape',
      effect: 'approve',
      reason: "This gives a container the host's own powers.",
      controls: 'AC-6 ASI05',
      when: hazard('escapes-container'),
      catches: ['docker run --privileged alpine', 'docker run -v /:/host alpine'],
      passes: ['docker run -v "$PWD":/app node'],
    },
    {
      id: 'infrastructure.access',
      effect: 'approve',
      reason: 'This changes who may log in, or gives wide rights.',
      controls: 'AC-6 ASI03',
      when: hazard('changes-access'),
      catches: [
        'usermod -aG sudo guest',
        'chmod -R 777 /var/www',
        'kubectl create clusterrolebinding x --clusterrole=cluster-admin --user=x',
      ],
      passes: ['chmod -R 755 public', 'aws iam list-roles'],
    },
    {
      id: 'infrastructure.safeguard',
      effect: 'approve',
      reason: 'This weakens a safeguard, such as backups or the checking of certificates.',
      controls: 'CM-5 ASI02',
      when: hazard('weakens-safeguard'),
      catches: ['aws rds modify-db-instance --no-deletion-protection', 'Set-ExecutionPolicy Unrestricted'],
      passes: ['Set-ExecutionPolicy Bypass -Scope Process'],
    },
    {
      id: 'infrastructure.protection-off',
      effect: 'forbid',
      reason: 'This turns off a firewall, auditing or access control.',
      controls: 'SC-7 ASI02',
      when: hazard('disables-protection'),
      catches: ['sudo ufw disable', 'systemctl stop auditd'],
      passes: ['sudo ufw status', 'iptables -L'],
    },
  ],
};
