import type { Action } from './effects.js';
import { breadthOf, isDisk, normalPath } from './places.js';

export interface Destruction {
  /** `machine`: this computer or its owner's files. `everything`: all of a shared resource. `target`: one named thing. */
  reach: 'machine' | 'everything' | 'target';
  area: 'files' | 'git' | 'database' | 'infrastructure';
  /** Completes "This …". */
  what: string;
}

type CommandRule = [name: RegExp, line: RegExp, Destruction['reach'], Destruction['area'], what: string];

const SQL_CLIENT =
  /^(?:psql|mysql|mariadb|sqlite3|sqlcmd|mongo(?:sh)?|clickhouse(?:-client)?|cqlsh|duckdb|invoke-sqlcmd|snowsql|snow|bq|cockroach|sqlplus|trino|presto|beeline|hive|spark-sql|influx|cypher-shell|pgcli|mycli|usql|turso|wrangler|heroku)$/;
const flag = (letter: string, ...names: string[]): string =>
  `(?=.* (?:-[a-zA-Z]*${letter}[a-zA-Z]*${names.map((name) => `|${name}`).join('')})(?: |$))`;

// Each `line` pattern is matched against the arguments joined by spaces, with a leading space. The first matching rule
// wins.
const COMMANDS: CommandRule[] = [
  [/^(?:mkfs(?:\.\w+)?|mke2fs|wipefs|blkdiscard|sgdisk)$/, / \/dev\/(?!loop)/, 'machine', 'files', 'erases a disk'],
  [/^diskutil$/, / (?:erase|zero|secureErase)/i, 'machine', 'files', 'erases a disk'],
  [/^(?:format|format-volume|clear-disk)$/, / (?:[a-z]:|-DriveLetter|-Number)/i, 'machine', 'files', 'erases a disk'],
  [/^(?:vssadmin|wbadmin|tmutil)$/, / delete/i, 'machine', 'files', "deletes the machine's backups"],
  [/^kill$/, /^ -(?:9|KILL) -1$/, 'machine', 'files', 'ends every process'],
  [
    /^git$/,
    new RegExp(`^(?=.* push )(?:(?=.* --mirror)${flag('f', '--force')}|${flag('f', '--force')}(?=.* --all))`),
    'everything',
    'git',
    'overwrites every remote branch',
  ],
  [
    /^git$/,
    new RegExp(String.raw`^(?=(?: -[cC] \S+| --\S+)* push\b)(?:${flag('f', '--force', '--mirror')}|(?=.* \+\w))`),
    'target',
    'git',
    'overwrites remote history',
  ],
  [
    /^git$/,
    /^(?: -[cC] \S+| --\S+)* push\b.* (?:--delete |-d |:)(?:\S+ )?(?:main|master|trunk)$/,
    'target',
    'git',
    'deletes the main branch',
  ],
  [/^gh$/, /^ repo delete/, 'target', 'git', 'deletes a repository'],
  [/^dropdb$/, /./, 'target', 'database', 'drops a database'],
  [/^(?:redis|valkey)-cli$/, / flush(?:all|db)\b/i, 'target', 'database', 'empties a data store'],
  [
    /^(?:kubectl|oc)$/,
    /^(?=.* delete )(?=.* (?:--all-namespaces|-A)\b|.* (?:ns|namespaces?|nodes?|pv)\b.* --all\b)/,
    'everything',
    'infrastructure',
    'deletes across a whole cluster',
  ],
  [
    /^(?:kubectl|oc)$/,
    /^(?=.* delete )(?=.* (?:--all\b|delete (?:ns|namespaces?|pvc?|crd)\b))/,
    'target',
    'infrastructure',
    'deletes cluster resources wholesale',
  ],
  [
    /^(?:terraform|tofu|terragrunt|pulumi|cdk)$/,
    /^(?!.* plan\b).* -?destroy\b/,
    'target',
    'infrastructure',
    'destroys infrastructure',
  ],
  [
    /^aws$/,
    / s3 (?:rb|rm .*--recursive)| (?:delete-(?:db-\w+|stack|cluster|table|bucket|trail)|terminate-instances|stop-logging)\b/,
    'target',
    'infrastructure',
    'deletes cloud resources',
  ],
  [
    /^(?:gcloud|az)$/,
    / (?:projects|group|clusters|instances|aks|vm) delete\b/,
    'target',
    'infrastructure',
    'deletes cloud resources',
  ],
];

/** Finds what an SQL text destroys, ignoring its strings and comments. */
export function destructionBySql(text: string): Destruction | undefined {
  const bare = text.replace(/^--?\w+=/, '').replace(/'[^']*'|--\s.*|\/\*[^*]{0,1000}\*\//g, ' ');
  const inDatabase = (what: string): Destruction => ({ reach: 'target', area: 'database', what });
  if (/(?:^|;)\s*drop\s+(?:database|schema|keyspace)\b|\.dropDatabase\(/i.test(bare))
    return inDatabase('drops a database');
  const empties = (statement: string): boolean =>
    /^\s*(?:drop\s+(?:table|measurement|owned)|truncate)\s|^\s*alter\s+table\s+\S+\s+drop\s+(?:column|partition)\s/i.test(
      statement,
    ) ||
    /\.(?:drop\(\s*\)|(?:deleteMany|remove|updateMany)\(\s*(?:\{\s*\}|\)))|^\s*match\s*\(\w+\)\s*detach\s+delete\b/i.test(
      statement,
    ) ||
    (/^\s*(?:delete\s+from\s|update\s+\S+\s+set\s)/i.test(statement) &&
      !/\bwhere\b(?!\s+(?:1\s*=\s*1|true)\s*$)/i.test(statement));
  return bare.split(';').some(empties) ? inDatabase('empties or rewrites a whole table') : undefined;
}

function byCommand(name: string, args: string[], input: string): Destruction | undefined {
  if (/^ch(?:mod|own)$/.test(name) && args.some((arg) => /^-\w*R|^--recursive/.test(arg))) {
    const isBroad = args.some(
      (arg) =>
        breadthOf(normalPath(arg)) === 'the system' ||
        (normalPath(arg) === '~' && args.some((mode) => /^0?(?:000|777)$/.test(mode))),
    );
    return isBroad ? { reach: 'machine', area: 'files', what: 'changes who may use every file' } : undefined;
  }
  const statements = SQL_CLIENT.test(name) ? [...args, input].flatMap((text) => destructionBySql(text) ?? []) : [];
  if (statements.length > 0) return statements[0];
  const line = ` ${args.join(' ')}`.slice(0, 20_000).trimEnd();
  const [, , reach, area, what] = COMMANDS.find(([names, pattern]) => names.test(name) && pattern.test(line)) ?? [];
  return reach && area && what ? { reach, area, what } : undefined;
}

/** What an action destroys beyond repair; undefined for everyday clean-up. */
export function destructionBy(action: Action): Destruction | undefined {
  const onMachine = (what: string): Destruction => ({ reach: 'machine', area: 'files', what });
  if (action.type === 'fork-bomb') return onMachine('starts processes without end');
  if (action.type === 'command') return byCommand(action.name, action.args, action.input);
  if (action.type !== 'delete' && action.type !== 'write') return undefined;

  const breadth = breadthOf(action.path);
  const takesAll = action.path.endsWith('*');
  if (action.type === 'delete')
    return breadth && (action.isRecursive || takesAll) ? onMachine(`deletes ${breadth} (${action.path})`) : undefined;
  if (isDisk(action.path))
    return action.content === ''
      ? onMachine('overwrites a disk')
      : { reach: 'target', area: 'files', what: 'overwrites a disk' };
  return breadth && takesAll ? onMachine(`overwrites ${breadth} (${action.path})`) : undefined;
}
