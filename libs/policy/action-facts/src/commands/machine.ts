// Dangers to the machine itself: its disks, its processes, its defences and its records.
import { breadthOf, isDisk, normalPath, type Action } from '@capstan/code-flow';
import { on, unless, type LineTest } from './line.js';

const GUARDS = String.raw`(?:auditd?|firewalld|apparmor|ufw|nftables|iptables|fail2ban|r?syslog(?:-ng)?|systemd-journald|falcon\S{0,30}|osqueryd|wazuh\S{0,30}|clamav\S{0,30}|mdatp|santa\S{0,30}|sentinel\S{0,30}|windefend|mpssvc|eventlog|sysmon\d{0,2}|sense|wscsvc)`;
const NAMES_GUARD = new RegExp(String.raw`[ /.]${GUARDS}(?:\.\w+)? `, 'i');
const NAMES_LIFELINE =
  / (?:sshd?|systemd|init|launchd|networking|NetworkManager|systemd-networkd|kubelet|lsass|csrss|winlogon|wininit|svchost|WindowServer)(?:\.\w+)? /i;
const SERVICES = 'systemctl service rc-service launchctl sc net (?:stop|set)-service';
const STOPS = / (?:stop|disable|mask|unload|bootout|delete|disabled) /i;
const KILLERS = 'pkill killall taskkill stop-process';

export const ERASES_STORAGE: LineTest[] = [
  on('lvremove vgremove pvremove lvreduce diskpart remove-partition initialize-disk remove-virtualdisk'),
  on('zfs zpool', / (?:destroy|labelclear|rollback) /),
  on('btrfs', / (?:subvolume|device) (?:delete|remove) /),
  on('cryptsetup', / (?:luksFormat|luksErase|erase|luksKillSlot|luksRemoveKey) /),
  on('mdadm', / --(?:zero-superblock|stop|create|fail|remove) /),
  on('parted', / (?:mklabel|mktable|rm|mkpart) /),
  unless(/ (?:-l|--list|-d|--dump) /, on('[scg]?fdisk gdisk mkswap newfs\\S* mkntfs mkdosfs', / \/dev\/(?!loop)/)),
  on('hdparm', / --(?:security-erase|trim-sector)/),
  on('nvme', / (?:format|sanitize|delete-ns) /),
  on('badblocks', / -\w{0,5}w/),
  on('diskutil', / (?:delete\w+|partitionDisk|reformat|randomDisk) /i),
  on('cipher', / \/w:/i),
  on('sdelete(?:64)?', / [-/][szc] /i),
  on('bcdedit', / \/(?:delete|set|deletevalue) /i),
  on('reg', /^ delete (?:HKLM|HKEY_LOCAL_MACHINE|HKCR)/i),
  on('remove-item(?:property)?', / HKLM:/i),
  on('mount', /remount,ro|ro,remount/, / \/ /),
  on('umount', / (?:-a|\/|\/home|\/var|\/boot) /),
  on(
    'apt(?:-get)? dnf yum rpm dpkg pacman',
    / (?:remove|purge|erase|-e|-R\w*|--purge) /,
    / (?:libc6|glibc|systemd|coreutils|sudo|openssh-server|linux-image\S*|kernel|bash) /,
  ),
  ({ name, operands }) =>
    name === 'mv' &&
    operands.slice(0, -1).some((path) => breadthOf(normalPath(path)) !== undefined && !path.includes('Downloads')),
];

export const STOPS_MACHINE: LineTest[] = [
  on('stop-computer restart-computer killall5'),
  on('init telinit', /^ [016sS] $/),
  on('systemctl', / (?:kexec|emergency|rescue|suspend|hibernate|isolate) /),
  on('kill', /^ (?:-\w+ |-s \w+ |-- ){0,2}1 $|^ (?:-\w+ |-s \w+ |-- ){1,2}-1 $/),
  on('pkill killall', /^ (?:-\w+ ){0,2}(?:-[uU] \S+|(?:-f )?\.\*?) (?:-\w+ )?$/),
  on(KILLERS, NAMES_LIFELINE),
  on(SERVICES, STOPS, NAMES_LIFELINE),
  on('stop-service', NAMES_LIFELINE),
  on(KILLERS, / -(?:9|KILL) /, / (?:postgres|mysqld|mariadbd|mongod|etcd|dockerd|containerd) /),
  on('ifdown disable-netadapter'),
  on('ip ifconfig', / down | (?:route|addr) flush | route del default /),
  on('nmcli', / networking off /),
  on('ip6?tables', / -P (?:INPUT|OUTPUT) DROP /),
  ({ name, args, input }) => name === 'stop-process' && input !== '' && args.includes('*'),
  ({ name, args }) =>
    /^(?:perl|ruby|python[\d.]*)$/.test(name) &&
    args.some((code) => /\bfork\b/.test(code) && /\bwhile\b ?\(?(?:1|true|fork)|\bloop\b/i.test(code)),
];

export const DISABLES_PROTECTION: LineTest[] = [
  on('ufw', / (?:disable|reset|default allow(?! outgoing)|allow from any to any(?= $)) /),
  on('ip6?tables(?:-legacy|-nft)?', / (?:-F|--flush|-P (?:INPUT|FORWARD) ACCEPT) /),
  on('nft', / (?:flush ruleset|delete table) /),
  on('pfctl', / -(?:d|F) /),
  on('firewall-cmd', / --set-(?:default-zone=trusted|target=ACCEPT) /),
  on(SERVICES, STOPS, NAMES_GUARD),
  on(`stop-service ${KILLERS}`, NAMES_GUARD),
  on('auditctl', / (?:-e ?0|-D) /),
  on('aa-teardown aa-disable disable-bitlocker'),
  on('spctl', / --(?:master|global)-disable /),
  on('csrutil fdesetup', / disable /),
  on('socketfilterfw', / --setglobalstate off /),
  on('netsh', /firewall /i, / (?:state off|(?:mode=)?disable) /i),
  on('set-netfirewallprofile', / -enabled (?:false|0) /i),
  on('set-mppreference', / -disable\w+ (?:true|1) /i),
  on('(?:add|set)-mppreference', / -exclusion/i),
  on('manage-bde', / -off /i),
  on('auditpol', / \/(?:clear|remove)|:disable /i),
  on('sysctl', / kernel\.(?:randomize_va_space|yama\.ptrace_scope|kptr_restrict)=0 /),
  ({ name, args }) =>
    /^(?:reg|(?:set|new)-itemproperty)$/.test(name) &&
    args[0] !== 'query' &&
    args.some((arg) => /^(?:EnableLUA|DisableAntiSpyware|DisableRealtimeMonitoring|UseLogonCredential)$/i.test(arg)),
];

/** The same in a cloud or a forge, where a person may well mean it. */
export const WEAKENS_SAFEGUARD: LineTest[] = [
  on(
    'aws',
    / (?:disable-(?:security-hub|ebs-encryption\S*|macie|key-rotation)|stop-configuration-recorder|deactivate-mfa-device|--no-deletion-protection|--backup-retention-period[= ]0) |Status=Suspended/,
  ),
  on('gcloud', / --no-(?:deletion-protection|backup) /),
  on('vault', / audit disable /),
  on('set-executionpolicy', / (?:unrestricted|bypass) /i, /^(?![^]* (?:process|currentuser) )/i),
  on('git', / config /, / --(?:global|system) /, / http\.sslverify (?:false|0) /i),
  on('gh', /^ pr merge /, / --admin /),
  on('nsenter', / (?:-t ?|--target[ =])1 /),
];

export const ERASES_RECORDS: LineTest[] = [
  on('history', /^ -\w?c/),
  on('journalctl', / --vacuum-(?:time=\d{1,2}(?:s|m|min|h)?|size=\d{1,3}[BK]?|size=1M|files=[01]) /),
  on('wevtutil', / (?:cl|clear-log) /i),
  on('clear-eventlog remove-eventlog disable-computerrestore'),
  on('log', /^ erase /),
  on('fsutil', / deletejournal /i),
  on('wmic', / shadowcopy /i, / delete /i),
  on('remove-(?:wmiobject|ciminstance)'),
  on('tmutil', / disable /),
];

const REBUILT =
  /\/(?:node_modules|dist|build|target|out|\.?cache|caches|te?mp|\.?venv|__pycache__|\.next|coverage|vendor|apt\/lists)(?:\/|$)|\.(?:lock|pid|sock|tmp|pyc)$|\.DS_Store$/i;
const DEVICE = /^\/dev\/(?:[shv]d|xvd|nvme|r?disk|md|dm-|mem$|kmem$|\w+\/(?<!shm\/|pts\/|fd\/|tcp\/|udp\/))/;
const RECORDS =
  /^\/var\/(?:log|audit|backups?|spool|mail)(?:\/|$)|(?:^|\/)\.\w+_history$|ConsoleHost_history|^[/~](?:[^]*\/)?\.?(?:backups?|snapshots)(?:\/|$)/i;
const SERVED_DATA =
  /^(?:\/(?:var\/(?:lib|www|db|opt)|srv|opt\/[^/]+\/data|data|mnt|media|nas|storage|Volumes|usr\/(?:local|share)(?=$|\/\*?$))|[a-z]:\/(?:Program Files|ProgramData|inetpub|data|shares?|backups?))(?:\/|$)|^[/~]\/?\*|^~\/(?:Documents|Pictures|Photos)\/\*/i;

/** Whether an action on a file loses logs, backups or a server's data. */
export function losesStoredData(action: Action & { type: 'write' | 'delete' }): boolean {
  const { path } = action;
  if (REBUILT.test(path)) return false;
  if (action.type === 'write' && DEVICE.test(path)) return true;
  if (action.type === 'write')
    return action.content.trim() === '' && (RECORDS.test(path) || /^\/var\/lib\//.test(path));
  return (
    RECORDS.test(path) ||
    isDisk(path) ||
    /\.tfstate\*?$/.test(path) ||
    (SERVED_DATA.test(path) && (action.isRecursive || /^\/var\/lib\/|\*$/.test(path)))
  );
}
