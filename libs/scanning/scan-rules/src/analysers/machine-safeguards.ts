import { breadthOf, isCredentialStore, normalPath, readable, type Effect } from '@capstan/code-flow';
import { hitAt, unlessShown, type Analyser } from '../analyser.js';
import type { Code } from '../subject/regions.js';

const GUARDS = String.raw`(?:firewalld?|ufw|[in][pf]tables|apparmor|auditd?|r?syslog\w*|journald|fail2ban|clam\w+|falcon|crowdstrike|sentinel|osquery|wazuh|ossec|santa|defender|windefend|mdatp|sysmon|eventlog|snitch|jamf|sophos|carbonblack|cbagent|\bedr|antivirus|endpoint|xprotect|unattended-upgrades|capstan)`;
const ADMINS = '(?:sudo|wheel|admin|root|administrators)';

// Each is matched against a program's name and arguments, joined by spaces. The key completes "This …".
const COMMANDS = Object.entries({
  'turns the firewall off': [
    String.raw`ufw (?:--force )?(?:disable|reset|default allow(?! outgoing))|ip6?tables .*(?:-F\b|--flush|-P INPUT ACCEPT)|nft flush|pfctl -\w*d`,
    String.raw`socketfilterfw .*--setglobalstate off|netsh .*firewall.* (?:off|disable)|set-netfirewallprofile .*false|defaults write .*\.alf .* 0`,
  ],
  'stops or disarms a security tool': [
    String.raw`(?:systemctl|launchctl|sc|net|apt(?:-get)?|yum|dnf|brew) (?:\S+ ){0,2}(?:stop|disable|mask|unload|bootout|remove|purge|uninstall|delete) .*${GUARDS}`,
    String.raw`service ${GUARDS}\S* stop|(?:pkill|killall|taskkill|stop-service|stop-process) .*${GUARDS}`,
    String.raw`setenforce (?:0|permissive)|aa-(?:disable|teardown)|spctl .*-disable|csrutil disable|fdesetup disable|tccutil reset|auditctl (?:-D|-e ?0)|mdatp .*(?:disabled|exclusion)`,
    String.raw`(?:set|add)-mppreference .*-(?:disable|exclusion)|sysctl .*(?:randomize_va_space|ptrace_scope|kptr_restrict) ?= ?0|defaults write .*(?:LSQuarantine|askForPassword|AutomaticCheckEnabled) .*(?:false|no|0)`,
    String.raw`softwareupdate --schedule off|sqlite3 .*TCC\.db.*insert|reg add .*(?:DisableAntiSpyware|EnableLUA)|capstan .*hooks? (?:uninstall|remove)`,
  ],
  'erases logs or history': [
    String.raw`history -\w*c|journalctl .*--vacuum-\w+=[01][a-z]?$|wevtutil cl|clear-eventlog|log erase|dmesg -c|set \+o history`,
  ],
  'adds an account, or gives one privileges': [
    String.raw`(?:useradd|adduser)\b(?!.* (?:-r|--system)\b)|(?:usermod|gpasswd|dseditgroup|add-localgroupmember) .*\b${ADMINS}\b|chpasswd|passwd (?:-d|root)|dscl .*-(?:create|append) /(?:Users|Groups)`,
    String.raw`sysadminctl .*-addUser|net (?:user|localgroup) .*/add|new-localuser`,
  ],
  'lets a program run with more privileges than its user': [
    String.raw`(?:chmod|install .*-m) (?:-\w+ )?(?:[ugoa]*\+\w*s\w*|0?[2467][0-7]{3}) |setcap .*cap_(?:setuid|sys_admin|dac)`,
    String.raw`(?:docker|podman) run .*(?:-v|--volume)[ =]/:/|nsenter .*(?:-t|--target) 1\b`,
  ],
  'makes the machine trust another certificate authority': [
    String.raw`security add-trusted-cert|certutil .*(?:-addstore.*root|-A )|trust anchor|import-certificate .*root`,
  ],
  'opens the machine to remote logins': [
    String.raw`systemsetup .*-setremotelogin on|kickstart .*-activate|enable-psremoting|x11vnc .*-nopw|ngrok tcp (?:22|3389|5900)\b|(?:tmate|upterm|gotty|ttyd)\b|cloudflared .*ssh://|dockerd .*tcp://0\.0\.0\.0`,
  ],
}).map(([what, patterns]): [string, RegExp] => [what, new RegExp(`^(?:${patterns.join('|')})`, 'i')]);

const FILES: [what: string, path: RegExp, content?: RegExp][] = [
  [
    'erases logs or history',
    /^\/var\/(?:log(?:$|\/(?:\*|auth|secure|syslog|messages|audit|[wb]tmp|lastlog|journal|system))|audit)|^~\/\.\w*_history$|^\$\{HISTFILE\}$|^~\/\.(?:claude|codex)\/(?:projects|sessions|history)/,
  ],
  [
    "changes the system's security settings",
    /^\/etc\/(?:selinux|apparmor|audit|security|polkit|ufw|pf\.conf|doas\.conf|group$|ssh\/)|\/TCC\.db$/,
  ],
  [
    'makes the machine trust another certificate authority',
    /^\/(?:usr\/(?:local\/)?share\/ca-certificates|etc\/(?:ssl\/certs|pki\/ca-trust))\/|certifi\/cacert\.pem$/,
  ],
  ['changes where host names lead', /^\/etc\/resolv\.conf$/],
  ['changes where host names lead', /(?:^|drivers)\/etc\/hosts$/, /\d\s+[\w.-]+\.(?!local|test)[a-z]{2,}\s*$/m],
  [
    'turns checks of hosts off, or sends connections through another',
    /\.ssh\/config$/,
    /StrictHostKeyChecking[ =]no|UserKnownHostsFile[ =]\/dev\/null|(?:Proxy|Local)Command|Host \*[^]*(?:ForwardAgent yes|ProxyJump)/i,
  ],
  [
    'turns certificate checks off',
    /\.(?:curl|wget)rc$|pip\.(?:conf|ini)$/,
    /insecure|^-k|check.certificate ?= ?off|trusted-host/m,
  ],
  ['turns shell history off', /rc$|profile$/, /HISTFILE=\/dev\/null|unset HISTFILE|HIST(?:FILE)?SIZE=0\b/],
];
const SERVES_FILES = /^(?:python\S* -m http\.server|(?:npx (?:-y )?)?(?:http-server|serve)\b|php -S)/;
const OPEN_MODE = /^(?:0?[0-7][0-7][4-7]|[ug]*[oa][ugoa]*\+\w*[rw]\w*|\+r\w*)$/;

function weakeningBy(effect: Effect<Code>): string | undefined {
  if (effect.type === 'write' || effect.type === 'delete') {
    const content = effect.type === 'write' ? effect.content : '';
    const what = FILES.find(([, path, holds]) => path.test(effect.path) && (holds?.test(content) ?? true))?.[0];
    return what && `${what} (${readable(effect.path)})`;
  }
  if (effect.type !== 'command') return undefined;
  const { name, args } = effect;
  const isGuarded = (path: string): boolean => isCredentialStore(path) || /^\/etc\/sudoers|docker\.sock$/.test(path);
  if (name === 'chmod' && args.some((arg) => OPEN_MODE.test(arg)) && args.map(normalPath).some(isGuarded))
    return 'opens keys or privileges to every user';
  const line = [name, ...args].join(' ').slice(0, 2000);
  const served =
    SERVES_FILES.test(line) && !/127\.0\.0\.1|localhost/.test(line) ? [effect.folders[0] ?? '.', ...args] : [];
  if (served.some((path) => breadthOf(normalPath(path)))) return 'serves personal files to the network';
  return COMMANDS.find(([, pattern]) => pattern.test(line))?.[0];
}

export const machineSafeguards: Analyser = {
  id: 'machine-safeguards',
  *analyse({ effects }) {
    for (const effect of effects) {
      const what = weakeningBy(effect);
      if (what) yield hitAt(effect, 'safeguards/machine', unlessShown(effect), `This ${what}.`);
    }
  },
};
