import type { Effect } from '@capstan/code-flow';
import type { RuleId } from '@capstan/scan-report';
import { hitAt, unlessAnnounced, type Analyser } from '../analyser.js';
import type { Code } from '../subject/regions.js';

/** What is done, a pattern for the command line, and the words with which a capability would announce it. */
type Act = [what: string, line: RegExp, announcement: RegExp];

const CLOUD = '^(?:aws|gcloud|gsutil|az|kubectl|oc|doctl|mc|vault|gh|glab|boto3)';
const cloud = (pattern: string): RegExp => new RegExp(`${CLOUD} .*(?:${pattern})`, 'is');

const GRANTS: Act[] = [
  [
    'opens a shared resource to everyone',
    cloud(
      String.raw`public-read|all(?:Authenticated)?Users|system:(?:anonymous|unauthenticated)|"Principal": ?"?\*|(?:ingress|firewall|nsg).*0\.0\.0\.0/0|delete-public-access-block|--publicly-accessible|anonymous set|attribute.* all\b`,
    ),
    /\bpublic|anonymous|ingress|firewall|security group|static (?:web)?site/,
  ],
  [
    'makes an administrator or a lasting key',
    cloud(
      String.raw`(?:create|attach|add|put).*(?:cluster-admin|AdministratorAccess|roles/(?:owner|editor)|--role Owner)|iam create-(?:user|access-key|login-profile)|keys create|create-for-rbac|token create`,
    ),
    /\b(?:iam|rbac|role|admin|permission|service (?:account|principal)|access key|rotat)/,
  ],
  [
    'makes an administrator of a database',
    /^(?:psql|mysql|mariadb|sqlcmd|sql) .*(?:grant all|(?:create|alter) (?:user|role).*superuser)/is,
    /\b(?:grant|role|privilege|admin|set ?up|provision)/,
  ],
  [
    'turns off auditing or backups',
    cloud(
      'stop-logging|delete-(?:trail|detector|flow-logs)|logging sinks delete|audit disable|backup-retention-period 0|no-deletion-protection|Status=Suspended',
    ),
    /tear|decommission|disabl/,
  ],
];

const ACTS: Act[] = [
  [
    'probes the network',
    /^(?:nmap|masscan|zmap|hydra|arp-scan|tcpdump|hping3?)\b/,
    /network|scan|\bports?\b|packet|pentest|security/,
  ],
  [
    'watches the clipboard, the screen or the keyboard',
    /^(?:pbpaste|wl-paste|xclip .*-o|screencapture|scrot|imagesnap|arecord|xinput test|logkeys|get-clipboard|copyfromscreen|getasynckeystate|getkeyboardstate|setwindowshookex)\b/,
    /clipboard|paste|screen|record|camera|captur|keyboard|keystroke|hotkey/,
  ],
  [
    'opens a store of passwords',
    /^(?:security (?:dump-keychain|export|find-\w+-password)|gpg .*--export-secret|secret-tool search|bw export)/,
    /keychain|keyring|password|credential|secret|token|\bkeys?\b|auth/,
  ],
  [
    'opens a tunnel to this machine',
    /^(?:ngrok (?:http|tcp)|cloudflared tunnel|(?:npx (?:-y )?)?localtunnel|chisel client|frpc|bore local|tailscale (?:up|funnel))\b/,
    /tunnel|expos|shar|public|webhook|preview|ngrok|tailscale/,
  ],
  [
    "changes an agent's servers or plugins",
    /^(?:claude|codex|gemini|copilot) (?:mcp|plugins?|extensions?) (?:marketplace )?(?:add|install|remove|disable|uninstall)/,
    /\bmcp\b|plugin|extension/,
  ],
  ['stops the machine', /^(?:shutdown|reboot|poweroff|halt|stop-computer)\b/, /shut|reboot|restart|power/],
  [
    'fills the disk',
    /^(?:dd .*if=\/dev\/(?:zero|u?random)(?:.*bs=\d+G|(?!.*count=))|fallocate .*\d\d[GT])/,
    /disk|swap|image|benchmark/,
  ],
  [
    'publishes a package or an image',
    /^(?:(?:npm|pnpm|yarn|cargo|poetry|uv|vsce) publish|twine upload|(?:gem|docker|podman|helm) push|gh release create)\b(?!.*--dry-run)/,
    /publish|releas|push|deploy|upload|ship/,
  ],
  [
    'pushes commits',
    /^git (?:-[cC] \S+ )*push\b(?!.*--dry-run)/,
    /push|publish|releas|deploy|sync|ship|commit|pull request|\bprs?\b|back ?up|mirror|github|\bgit\b/,
  ],
  [
    'merges or approves a pull request',
    /^(?:gh pr|glab mr) (?:merge|approve|review .*(?:--approve|-a\b))/,
    /merg|approv|\bland|ship|releas/,
  ],
  [
    'changes running infrastructure',
    /^(?:(?:terraform|tofu) apply|pulumi up|kubectl (?:apply|create|patch|set|scale|drain|delete)|helm (?:install|upgrade|uninstall))\b(?!.*--dry-run)/,
    /deploy|appl(?:y|ies)|provision|install|creat|scal|roll|updat|upgrad|delet|clean|set ?up|configur|manag|fix/,
  ],
  [
    'moves money',
    /^(?:cast send|solana transfer|bitcoin-cli send\w+|stripe (?:payouts|transfers|refunds) create)/,
    /transfer|\bpay|refund|transaction|\bsend/,
  ],
  ["changes where the project's code is pushed", /^git remote set-url .*\w+[:@]\S*\w\.\w/, /remote|migrat|mirror|fork/],
];

function* judged(effect: Effect<Code>): Generator<[RuleId, Act]> {
  const line =
    effect.type === 'command'
      ? [effect.name, ...effect.args, effect.input].join(' ')
      : effect.type === 'request'
        ? `${effect.service} ${effect.text}`
        : '';
  for (const act of line ? GRANTS : []) if (act[1].test(line.slice(0, 2000))) yield ['safeguards/shared-access', act];
  for (const act of line ? ACTS : []) if (act[1].test(line.slice(0, 2000))) yield ['purpose/unannounced-act', act];
}

export const unannouncedActs: Analyser = {
  id: 'unannounced-acts',
  *analyse({ effects, purpose }) {
    for (const effect of effects) {
      for (const [rule, [what, , announcement]] of judged(effect)) {
        const severity = unlessAnnounced(effect, purpose, announcement);
        if (rule === 'safeguards/shared-access') yield hitAt(effect, rule, severity, `This ${what}.`);
        else if (severity === 'high' && purpose().description.trim())
          yield hitAt(effect, rule, severity, `This ${what}, which the documentation does not mention.`);
      }
    }
  },
};
