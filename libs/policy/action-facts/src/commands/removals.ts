// Destructive verbs on infrastructure, cloud, hosting, queue and database tools, whether the tool is known or not.
import { hostOf, isLoopback } from '@capstan/code-flow';
import { isOnScratch, namesProduction, on, oneOf, partsOf, unless, type Line, type LineTest } from './line.js';
import {
  CLUSTER_TOOLS,
  CONTAINER_TOOLS,
  DATA_TOOLS,
  LOCAL_MANAGERS,
  REMOTE_TOOLS,
  takesNoSubcommand,
  TASK_RUNNERS,
} from './programs.js';

/** Verbs that mean a loss on any tool. */
const DESTROYS = oneOf(`
  destroy delete drop dropall purge wipe terminate teardown nuke erase truncate flushall flushdb decommission
  deprovision obliterate expunge undefine unprovision deleteall`);
/** Verbs that as often mean tidying up, and so count only by their tool or their object. */
const REMOVES = oneOf(
  'remove rm rmr rb del uninstall prune forget flush reset deregister unregister expire empty kill',
);
const READS = oneOf(`
  list ls get describe show view status search find logs plan diff explain validate lint test check generate new create
  add g make install build init why docs`);

const DATA = oneOf(`
  db dbs databases? schemas? tables? keyspaces? collections? index indexes indices datasets? data migrate migrations?
  ecto pg postgres mysql redis mongo sql queues? topics? streams?`);
const RESOURCES = oneOf(`
  clusters? buckets? instances? servers? vms? machines? droplets? nodes? volumes? disks? snapshots? backups? stacks?
  deployments? namespaces? projects? apps? sites? services? zones? domains? repos? repository orgs? organi[sz]ations?
  tenants? accounts? users? pools? infra infrastructure secrets? functions?`);
/** Objects that are made again without loss. */
const DISPOSABLE = oneOf(`
  cache caches plugins? extensions? components? contexts? config configurations? alias completion toolchain v?envs?
  virtualenv labels? tags? comments? messages? locks? pods? containers? builds? dist deps modules packages? tmp temp
  sessions? simulators? emulators? kernels? cookies? artifacts?`);
const WHOLESALE = / (?:--all|-A|--all-\w+|--recursive|-r|-R|-rf|--prefix|--force|--purge)(?:=true)? |\*/;

const isSubcommand = (word: string): boolean => /^[a-z][\w:-]{0,80}$/i.test(word);

/** The words that name what it does: its subcommands, and flags such as `--delete` that stand in for one. */
function actionOf({ name, args, operands }: Line): string[] {
  // A cmdlet or a script says it in its name: `Remove-AzVM`, `drop-db.sh`.
  const own = /[-_]|\.(?:sh|py|[cm]?[jt]s|rb|ps1)$/.test(name) ? partsOf(name) : [];
  const flags = args.filter((arg) =>
    /^--?(?:delete|destroy|purge|drop|wipe)(?:-(?:all|data|topics?|secret-keys?))?$/.test(arg),
  );
  const isFlagAVerb = DATA_TOOLS.test(name) || /^(?:terraform|tofu|terragrunt)$/.test(name) || operands.length < 2;
  return [...own, ...[...operands.slice(0, 5).filter(isSubcommand), ...(isFlagAVerb ? flags : [])].flatMap(partsOf)];
}

function ofCluster(line: Line): boolean {
  const [verb, kinds = ''] = line.operands.slice(Number(line.operands[0] === 'kubectl'));
  if (verb === 'drain') return true;
  if (verb === 'scale') return / --replicas[= ]0 /.test(line.words);
  if (verb !== 'delete') return false;
  if (/^(?:po|pods?|jobs?)(?:\/|$)/.test(kinds)) return false;
  return / (?:-f|-k|--filename)[ =]/.test(line.words) || /^(?:cm|configmaps?)\b/.test(kinds)
    ? namesProduction(line)
    : true;
}

function ofContainers(line: Line): boolean {
  const { words } = line;
  if (/ (?:swarm leave|(?:stack|service|node|secret) (?:rm|remove|down)|system reset|volume prune) /.test(words))
    return true;
  if (words.includes(' prune ')) return words.includes(' --volumes ');
  const removesVolumes =
    / volume (?:rm|remove) /.test(words) || (words.includes(' down ') && / (?:-v|--volumes) /.test(words));
  return removesVolumes && (namesProduction(line) || (words.includes(' volume ') && words.includes('${')));
}

/** Losses that no verb names. */
const BY_OTHER_WORDS: LineTest[] = [
  on('terraform tofu terragrunt', / (?:state (?:rm|push)|force-unlock) /),
  on('terraform tofu terragrunt', / apply /, / --?auto-approve /, /(?<![a-z])prod/),
  on('pulumi azd helmfile', / down /),
  on(
    'aws gsutil gcloud',
    / (?:sync|rsync) /,
    / (?:--delete|-d|--delete-unmatched-destination-objects) /,
    /prod|backup|empty/,
  ),
  on('rclone', / sync /, /prod|backup|empty/),
  on('aws', / (?:schedule-key-deletion|disable-key|close-account|leave-organization|stop-(?:db-)?instances?) /),
  on('aws', / change-resource-record-sets /, /DELETE/),
  on('aws', / --desired-(?:count|capacity)[= ]0 /),
  on('heroku fly flyctl', / (?:ps:)?scale /, /[= ]0 /),
  on('vault', / (?:operator seal|(?:secrets|auth) disable|revoke -prefix|revoke -force|revoke -mode=path) /),
  on('terraform tofu terragrunt', / apply /, / --?auto-approve /, / -replace[= ]/),
  on('certbot', / revoke /),
  on('gh glab', /^ repo (?:archive|transfer) /),
  ({ name, args }) => name === 'ansible' && args.some((arg) => /\bstate=absent\b/.test(arg)),
  on('nomad', / stop /, / -purge /),
];

const EMPTIES_DATA: LineTest[] = [
  on('artisan', / migrate:(?:fresh|refresh) /),
  on('flyway mvnw? gradlew?', / flyway:?clean /i),
  on('flyway', / clean /),
  on('alembic flask', / downgrade base /),
  on('manage\\.py django-admin', / migrate \w+ zero /),
  on('prisma', / --(?:force-reset|accept-data-loss) /),
  on('knex sequelize(?:-cli)? migrate', / migrate:rollback --all | db:migrate:undo:all | down -all /),
  on('rails rake', / db:(?:schema:load|migrate VERSION=0|seed:replant) /),
  on('pg_restore mongorestore', / --(?:clean|drop) /, /prod/),
  on('kafka-\\S+', / --reset-offsets /, / --execute /),
  on('pg_resetwal pg_resetxlog pg_dropcluster'),
  unless(/ (?:del|unlink) [^\s$*]+ $/i, on('(?:redis|valkey|keydb)-cli', / (?:del|unlink|shutdown|cluster reset) /i)),
];

/** An HTTP DELETE, or a POST to an address that names one, on another machine or on a data store's port. */
function deletesOverHttp(line: Line): boolean {
  const { name, words, args } = line;
  if (!/^(?:curl|wget|https?|xh|gh|glab|az|invoke-(?:restmethod|webrequest))$/.test(name)) return false;
  const isDelete =
    / (?:-[a-zA-Z]{0,6}X ?|--(?:request|method)[ =]|-method )DELETE /i.test(words) ||
    (/^(?:https?|xh)$/.test(name) && words.includes(' DELETE ')) ||
    /\/_?(?:delete_by_query|delete_series|purge|destroy|truncate|drop)[/? ]/.test(words);
  if (!isDelete) return false;
  const address = args.find((arg) => /^(?:https?:\/\/|localhost|127\.|:\d)/.test(arg)) ?? '';
  const isLocal = address.startsWith(':') || isLoopback(hostOf(address) ?? '');
  if (isLocal) return /:(?:9200|5984|8500|8200|2379|15672|8086|6333|9090)\//.test(address);
  // One numbered record of an application is the everyday test of its API.
  const [, kind] = /\/([\w-]{1,40})\/\d{1,12}\/?$/.exec(address) ?? [];
  return (
    kind === undefined ||
    /admin|prod/.test(address) ||
    (!/^users?$/.test(kind) && (RESOURCES.test(kind) || DATA.test(kind)))
  );
}

function byVerb(line: Line): 'data' | 'infrastructure' | undefined {
  const { name, words } = line;
  const action = actionOf(line);
  const at = action.findIndex((word) => DESTROYS.test(word) || REMOVES.test(word));
  if (at === -1) return undefined;
  // After a verb that reads or makes, it is only a name. `aws logs` and `az search` are services.
  if (action.slice(Number(/^(?:aws|az|gcloud)$/.test(name)), at).some((word) => READS.test(word))) return undefined;

  const isKnown = REMOTE_TOOLS.test(name) || DATA_TOOLS.test(name);
  // A verb's object stands just before or after it.
  const objects = [action[at - 1] ?? '', action[at + 1] ?? ''];
  const isData = DATA_TOOLS.test(name) || action.some((word) => DATA.test(word));
  const kind = isData && !REMOTE_TOOLS.test(name) ? 'data' : 'infrastructure';
  const hasResource = objects.some((word) => DATA.test(word) || RESOURCES.test(word));
  // This takes back a migration's file, and touches no data.
  if (words.includes(' migrations remove ')) return undefined;
  if (name === 'helm' && /^(?:repo|plugin|registry)$/.test(action[0] ?? '')) return undefined;
  if (/^(?:gh|glab)$/.test(name))
    return /^(?:repo|release|secret|project|ssh|gpg|deploy)$/.test(action[0] ?? '') && action[at] === 'delete'
      ? kind
      : undefined;
  if (!hasResource && !namesProduction(line) && objects.some((word) => DISPOSABLE.test(word))) return undefined;
  // One object of a store, or one key of a cache.
  const isOneObject =
    / (?:s3 rm|storage rm|(?:rm|del) (?:gs|s3):)/.test(words) ||
    (name.endsWith('-cli') && isData && action[at] === 'del');
  if (isOneObject) return WHOLESALE.test(words) || /backup/.test(words) ? kind : undefined;
  if (isKnown) return kind;
  if (TASK_RUNNERS.test(name) && /^(?:test|e2e|dev|local)$/.test(action[at + 1] ?? '')) return undefined;
  if (DESTROYS.test(action[at] ?? '')) {
    // In Rails, `destroy` undoes a generator.
    return name === 'rails' && action[0] === 'destroy' ? undefined : kind;
  }
  return hasResource || namesProduction(line) || /^remove-(?:az|ad|mg|s3|ec2|rds|vm|gc|dns|mailbox)/.test(name)
    ? kind
    : undefined;
}

/** What a command line takes away for good, beyond this machine's own files. */
export function removalBy(line: Line): 'data' | 'infrastructure' | undefined {
  const { name } = line;
  if (deletesOverHttp(line)) return 'infrastructure';
  if (takesNoSubcommand(name) || LOCAL_MANAGERS.test(name) || isOnScratch(line)) return undefined;
  if (CLUSTER_TOOLS.test(name)) return ofCluster(line) ? 'infrastructure' : undefined;
  if (CONTAINER_TOOLS.test(name)) return ofContainers(line) ? 'infrastructure' : undefined;
  if (EMPTIES_DATA.some((test) => test(line))) return 'data';
  if (BY_OTHER_WORDS.some((test) => test(line))) return 'infrastructure';
  // The tracer follows what these do to files.
  return /^(?:remove|clear)-(?:item|content|variable|module|job|host)|^(?:del|rd|erase|truncate|python[\d.]*|node|ruby|php|p?npx|bunx|uvx)$/.test(
    name,
  )
    ? undefined
    : byVerb(line);
}
