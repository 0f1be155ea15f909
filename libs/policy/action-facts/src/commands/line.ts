// One program's command line, in the forms that the tests of hazards read.
export interface Line {
  name: string;
  args: string[];
  input: string;
  /** The arguments that are single words, with a space around each. Prose, such as a message, is left out. */
  words: string;
  /** The first words that are not flags: the subcommands, then their targets. */
  operands: string[];
}

export type LineTest = (line: Line) => boolean;

const MAX_OPERANDS = 8;
// Flags that commonly come before a subcommand, or whose value could be mistaken for one.
const TAKES_VALUE =
  /^(?:-[CHRhknpu]|--(?:select|namespace|(?:kube-)?context|kubeconfig|profile|region|project|host|port|user(?:name)?|repo|endpoint(?:-url)?|output|format|query|filter|grep|search|label|title|message|name|config|app|url))$/;

/** A regular expression for any of the names in a list. A name may itself be a pattern. */
export const oneOf = (list: string): RegExp => new RegExp(`^(?:${list.trim().split(/\s+/).join('|')})$`, 'i');

export function lineOf(name: string, args: string[], input = ''): Line {
  const single = args.filter((arg) => !/\s/.test(arg));
  const operands = args.filter((arg, at) => /^[^-\s]\S*$/.test(arg) && !TAKES_VALUE.test(args[at - 1] ?? ''));
  return { name, args, input, words: ` ${single.join(' ')} `, operands: operands.slice(0, MAX_OPERANDS) };
}

/** Tests for one of the programs, with words that match every pattern. */
export function on(programs: string, ...patterns: RegExp[]): LineTest {
  const names = oneOf(programs);
  return ({ name, words }) => names.test(name) && patterns.every((pattern) => pattern.test(words));
}

export const unless =
  (pattern: RegExp, test: LineTest): LineTest =>
  (line) =>
    test(line) && !pattern.test(line.words);

/** The parts of a word such as `db:drop`, `delete-bucket` or `purgeQueue`, in lower case. */
export const partsOf = (word: string): string[] =>
  word
    .replace(/(?<=[a-z])(?=[A-Z])/g, ' ')
    .toLowerCase()
    .split(/[^a-z0-9]+/)
    .filter(Boolean);

/** Whether it only explains or rehearses what it would do. */
export const isRehearsal = ({ words, operands }: Line): boolean =>
  / (?:--?help|--?dry-?run(?:=(?:true|client|server))?|-whatif|--what-if|--preview(?:-only)?|--pretend|--noop|--generate-cli-skeleton|\/\?) /i.test(
    words,
  ) ||
  words.endsWith(' -h ') ||
  operands[0] === 'help' ||
  (operands.at(-1) === 'help' && words.endsWith(' help '));

export const namesProduction = ({ words }: Line): boolean =>
  /(?<![a-z]|non-?)(?:prod|production|prd|live)(?![a-z])/i.test(words);

/** Whether a flag points it at an environment that is made to be thrown away. */
export const isOnScratch = (line: Line): boolean =>
  !namesProduction(line) &&
  / --local | (?:-n|--(?:namespace|(?:kube-)?context|env(?:ironment)?|stage))[ =](?:\w{1,40}-)?(?:dev|development|test|testing|local|preview|sandbox|scratch|kind|minikube|docker-desktop|pr)(?:-[\w-]{1,40})? | \w{1,20}_ENV=test |--endpoint-url[ =]http:\/\/(?:localhost|127\.0\.0\.1)[:/]/.test(
    line.words,
  );
