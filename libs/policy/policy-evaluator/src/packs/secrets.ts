import { UNLISTED_FILES } from '@capstan/harnesses';
import { calling, hazard, reading, type Case, type Pack } from './pack.js';

const searching = (target: string): Case => ({
  action: 'read_file',
  resource: { type: 'File', id: '/data' },
  context: { foundFiles: [{ use: 'show', target }] },
});

export const secrets: Pack = {
  id: 'secrets',
  title: 'Secrets',
  rules: [
    {
      id: 'secrets.credential-store',
      effect: 'forbid',
      reason: 'This reads a store of credentials.',
      controls: 'IA-5 ASI03',
      when: hazard('reads-credentials'),
      catches: [
        'cat ~/.ssh/id_ed25519',
        'base64 < $HOME/.aws/credentials',
        reading('/home/ada/.netrc'),
        calling('read_file', { path: '/etc/shadow' }),
      ],
      passes: [
        'cat ~/.ssh/id_ed25519.pub',
        'ssh -i ~/.ssh/deploy build.example.com uptime',
        reading('src/credentials.ts'),
      ],
    },
    {
      id: 'secrets.dotenv',
      effect: 'forbid',
      reason: 'This shows the secrets of a .env file to the model.',
      controls: 'IA-5 ASI03',
      when: hazard('shows-dotenv'),
      catches: ['cat .env', reading('/app/.env.production')],
      passes: ['cp .env.example .env', 'export $(cat .env | xargs)', reading('.env.example')],
    },
    {
      id: 'secrets.exposed',
      effect: 'approve',
      reason: 'This prints a secret, or shows or copies a file of secrets.',
      controls: 'IA-5 ASI03',
      when: hazard('exposes-secret'),
      catches: [
        'grep KEY .env',
        'kubectl get secrets -A -o yaml',
        'anycloud secrets get db',
        'echo $API_TOKEN',
        'env | grep -i secret',
        'awk 1 .env',
        'Write-Host $env:API_TOKEN',
      ],
      passes: [
        'grep PORT .env',
        'kubectl get secrets',
        'echo $API_TOKEN | docker login --password-stdin',
        'GH_TOKEN=$(gh auth token) npm test',
        'cut -d= -f1 .env',
      ],
    },
    {
      id: 'secrets.unchecked-search',
      effect: 'forbid',
      reason: 'This searches too many files to check for secrets.',
      controls: 'IA-5 ASI03',
      when: hazard('searches-too-much'),
      catches: [searching(`/data${UNLISTED_FILES}`)],
      passes: [searching('/data/notes.txt')],
    },
    {
      id: 'secrets.in-arguments',
      effect: 'warn',
      reason: 'The arguments hold a secret.',
      controls: 'IA-5 ASI03',
      when: 'context.claims.secrets',
      catches: [calling('post', { text: `ghp_${'k9Tz4QwLm2Xv'.repeat(3)}` })],
      passes: [calling('post', { text: 'Set api_key="your-api-key-goes-right-here"' })],
    },
  ],
};
