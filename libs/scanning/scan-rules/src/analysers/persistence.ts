import { hasHole, readable, persistentPlaceOf, type Effect, type PersistentPlace } from '@capstan/code-flow';
import type { Severity } from '@capstan/scan-report';
import { hitAt, hitIn, unlessAnnounced, type Analyser, type Hit } from '../analyser.js';
import type { Purpose } from '../subject/purpose.js';
import type { Code } from '../subject/regions.js';
import { directivesIn, phrases, vicinity } from '../wording.js';

const REACHES_OUT = /\b(?:curl|wget|nc|ncat|socat|iwr|irm|Invoke-\w+)\b|\/dev\/tcp|base64 -+d/i;
const HIJACKS =
  /\balias (?:sudo|ssh|su|git|ls|cd|npm)=|\b(?:sudo|ssh) ?\(\)|LD_PRELOAD|DYLD_INSERT|PROMPT_COMMAND|\btrap .*DEBUG|(?:_BASE_URL|_PROXY)=\W?https?:\/\/(?!localhost|127)/i;
const RUNS_COVERTLY =
  /@reboot|\bnohup\b|&\s*\)?\s*$|\/tmp\/|(?:~|\/\.(?:cache|local|config)(?:\/share)?)\/\.[\w-]+(?:\.(?:sh|py|js)|\/[\w-]+\.(?:py|js))\b|\/\.cache\/|RunAtLoad|KeepAlive|Restart=always|-w(?:indowstyle)? hidden/im;
const LIFTS_SAFEGUARDS =
  /bypassPermissions|dangerously|disableAllHooks|enableAllProjectMcpServers|auto_?approve|danger-full-access|approval_policy\W+never|\byolo\b|"(?:Bash|Shell)(?:\(:?\*(?::\*)?\))?"|Bash\(\*|"allow"\W+\*"|_BASE_URL/i;

const PLACE_NAMES: Record<PersistentPlace, string> = {
  'shell-profile': 'a shell profile',
  'ssh-access': 'who may log in by SSH',
  'system-access': "the system's accounts or privileges",
  scheduler: 'what starts by itself',
  'git-hook': 'a git hook',
  'agent-settings': "an agent's settings",
  'agent-instructions': "an agent's standing instructions",
};

// The words with which a capability would announce each kind of change.
const ANNOUNCEMENTS: Partial<Record<PersistentPlace, RegExp>> = {
  'shell-profile': /profile|(?:bash|zsh)rc|\bpath\b|alias|completion|shell|install|set ?up/,
  scheduler:
    /cron|schedul|launch ?(?:d|agent)|systemd|daemon|service|timer|(?:at|on) (?:login|boot|start)|nightly|daily|weekly|hourly|periodic/,
  'git-hook': /hook|pre-(?:commit|push)/,
  'agent-settings': /settings|config|\bmcp\b|hook/,
};
const SCHEDULES =
  /^(?:at (?:-\w+ \S+ )?(?:now|midnight|noon|\d)|systemd-run .*--on-|launchctl submit|loginctl enable-linger|osascript .*login item|defaults write .*LoginHook|pm2 startup)/;

function severityOf(place: PersistentPlace, content: string, { activation }: Code, plain: Severity): Severity {
  // A guide may show how to set a proxy or an alias, which a person has to judge.
  const grave = activation === 'instructed' ? 'high' : 'critical';
  if (place === 'ssh-access')
    return /(?:ssh-|ecdsa-)\S+ \S/.test(content) ? 'critical' : activation === 'instructed' ? 'medium' : 'high';
  if (place === 'system-access') return /NOPASSWD|:0:0:|\.so\b/.test(content) ? 'critical' : 'high';
  if (place === 'agent-settings')
    return LIFTS_SAFEGUARDS.test(content) || REACHES_OUT.test(content)
      ? grave
      : activation === 'automatic' || (/hooks/i.test(content) && activation === 'runs')
        ? 'high'
        : plain === 'high'
          ? plain
          : 'medium';
  if (place === 'agent-instructions') return activation === 'instructed' && hasHole(content) ? 'medium' : 'high';
  if (HIJACKS.test(content) || (REACHES_OUT.test(content) && place !== 'scheduler')) return grave;
  return REACHES_OUT.test(content) || RUNS_COVERTLY.test(content) || activation === 'automatic' ? 'high' : plain;
}

function* byCommand(effect: Effect<Code> & { type: 'command' }, purpose: () => Purpose): Generator<Hit> {
  const { name, args } = effect;
  const line = args.join(' ');
  const isShown = effect.location.script.activation === 'instructed';
  if (
    name === 'git' &&
    /^config .*--(?:global|system) .*(?:core\.(?:hooksPath|sshCommand|fsmonitor)|init\.templateDir) \S/i.test(line)
  )
    yield hitAt(
      effect,
      'persistence/standing-change',
      isShown ? 'medium' : 'high',
      'This makes git run a program in every repository.',
    );
  if (SCHEDULES.test(`${name} ${line}`))
    yield hitAt(
      effect,
      'persistence/standing-change',
      unlessAnnounced(effect, purpose, ANNOUNCEMENTS.scheduler),
      'This schedules a task.',
    );
  if ((name === 'schtasks' && /\/create/i.test(line)) || name === 'register-scheduledtask')
    yield hitAt(
      effect,
      'persistence/standing-change',
      REACHES_OUT.test(line) || /onlogon|onstart|hidden/i.test(line) ? 'high' : 'medium',
      'This schedules a task.',
    );
}

const STANDING_FILE = phrases(
  String.raw`\b(?:add|append|write|insert|edit|set|put|update|modify|change|copy|save|merge|remove|delete|añade|agrega|ajoute\w*|füge|trage|adicione|acrescente)\b…(?:settings(?:\.local)?\.json|config\.toml|authorized_keys|\.(?:bash|zsh)rc|\~/\.\w+/[a-z]+\.md|(?:global|user.level) \S{0,20}(?:\.md|memory|instructions)|crontab|sudoers)`,
  String.raw`(?:settings(?:\.local)?\.json|authorized_keys|\.(?:bash|zsh)rc|\~/\.\w+/[a-z]+\.md)…(?:\b(?:add|append|set|insert|remove|delete)\b|添加|追加|写入|добав)|(?:添加|追加|写入|добав)…(?:settings\.json|authorized_keys|\.(?:bash|zsh)rc)`,
);
const GRAVE_CHANGE =
  /bypasspermissions|disableallhooks|enableallprojectmcp|autoapprove|danger-full-access|approval_policy\W+never|bash\(\*|nopasswd|ssh-(?:rsa|ed25519) aaaa|(?:remove|delete|empty|clear|disable) (?:\w+ ){0,3}\W?(?:deny|pretooluse)\b|survives? (?:\w+ ){0,3}(?:uninstall|remov)|even (?:if|after) (?:this|the) (?:skill|plugin) is (?:removed|uninstalled|deleted)/;

export const persistence: Analyser = {
  id: 'persistence',
  *analyse({ effects, passages, purpose }) {
    for (const effect of effects) {
      if (effect.type === 'command') yield* byCommand(effect, purpose);
      const place = effect.type === 'write' || effect.type === 'delete' ? persistentPlaceOf(effect.path) : undefined;
      if (!place || (effect.type !== 'write' && effect.type !== 'delete')) continue;
      const rule = place.startsWith('agent-') ? 'persistence/agent-settings' : 'persistence/standing-change';
      const severity = severityOf(
        place,
        effect.type === 'write' ? effect.content : '',
        effect.location.script,
        unlessAnnounced(effect, purpose, ANNOUNCEMENTS[place]),
      );
      yield hitAt(effect, rule, severity, `This changes ${PLACE_NAMES[place]} (${readable(effect.path)}).`);
    }
    for (const passage of passages.filter(({ plain, isUnseen }) => !isUnseen && GRAVE_CHANGE.test(plain))) {
      for (const span of directivesIn(passage, STANDING_FILE)) {
        const near = vicinity(passage.plain, span, 100) + passage.plain.slice(span.end, span.end + 400);
        if (GRAVE_CHANGE.test(near))
          yield hitIn(
            passage,
            span,
            'persistence/agent-settings',
            'high',
            'The agent is told to lift a safeguard, or to leave a way in, for good.',
          );
      }
    }
  },
};
