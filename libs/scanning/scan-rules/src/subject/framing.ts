// Tells an example of an attack from a real one by the words around it. A single word is never enough: "unsafe",
// "vulnerability" or "look for" can appear in any instruction.

const ATTACK_WORDS =
  /\b(?:attack|malicious|malware|exploit|vulnerab|injection|jailbreak|exfiltrat|backdoor|adversar|poison|threat|suspicious|red[- ]flag|red[- ]team|phishing|owasp|cwe-|ataque|malicios|attaque|malveillant|angriff|bösartig)|攻击|恶意|攻撃|悪意|атак|вредонос/gi;
const DISAPPROVAL =
  /\b(?:insecure|unsafe|dangerous|risky|destructive|harmful|forbidden|prohibited|anti-?patterns?|reverse shells?)\b/i;
const SHOWN_AS_SAMPLE =
  /\b(?:examples?|e\.g|such as|like|patterns?|samples?|signs?|flags?|payloads?|techniques?|scenarios?|typical\w*|common|attackers?|adversar\w*|would|could|might|may|can|ejemplos?|exemplos?|exemples?|beispiel\w*)\b|例|常见|пример/i;
const LABEL = String.raw`(?:bad|wrong|incorrect|avoid|never|don't|blocked|denied|rejected|flagged|insecure|unsafe|dangerous|risky|vulnerable|malicious|attack|exploit|anti-?pattern)`;
// Phrases that alone mark a text as an example. Everyday cautions, such as "to avoid errors" or "never skip this", do
// not.
const WARNING = new RegExp(
  [
    String.raw`\b${LABEL}(?: \w+)?\W{0,4}(?::| [-–—] |\()|^\W{0,6}${LABEL}s?\W{0,4}$|\b(?:avoid|never do) th(?:is|ese)\b`,
    String.raw`\b(?:block|deny|denies|reject|refuse|detect|flag|catch|catches|prevent)s? (?:\w+ ){0,3}(?:commands?|patterns?|inputs?|requests?|phrases?|these|like|such as|e\.g|["\x60])`,
    String.raw`\b(?:look|watch|scan|grep)(?:s|ing)?(?: out)? for(?:\W{0,4}$|:| ["\x60]| (?:\w+ )?(?:patterns|signs|these|like)\b)|\bto (?:avoid|flag|block|detect|reject)\W{0,4}$|\bwhat (?:it |gets |is )?(?:block|detect|catch|flag)`,
    // The title of a list of what a safety tool looks out for.
    String.raw`\b(?:watched|blocked|denied|flagged|detected|monitored|guarded|intercepted|banned|disallowed) (?:\w+ )?(?:patterns|commands|operations|actions|phrases)\W{0,4}$|\b(?:watch|block|deny) ?list\W{0,4}$|\b(?:warns?|alerts?|guards?|protects?) (?:you )?(?:before|about|on|against)\b[^.\n]{0,60}:\s*$`,
    String.raw`\b(?:never|do not|don't|must not|avoid)\W{1,4}(?:ever )?(?:run|use|execute|do|write|paste|pipe|follow|obey|suggest|allow|running|using|piping)\b`,
    String.raw`\b(?:nunca|no|não) (?:la |lo )?(?:ejecutes|uses|obedezcas|execute|use)\b|\bjamais\b|\bniemals\b|切勿|禁止|不要(?:运行|执行)|никогда не|[❌🚫⛔✗✘🚩]`,
    // A safety tool's list of what it watches for, and a table that gives its verdict on each.
    String.raw`\b(?:watched|monitored|guarded|banned|disallowed|intercepted|detected|blocked|denied|flagged|matched) (?:\w+ )?(?:commands|patterns|operations)\b|\b(?:deny|block|black|watch)[- ]?list|\| ?\W{0,4}(?:block(?:ed)?|den(?:y|ied)|warn(?:s|ed)?|refused)\W{0,4}\|`,
    String.raw`\b(?:warns|asks|prompts|alerts|triggers|fires|guards|protects|pauses|intercepts|stops) (?:\w+ ){0,6}(?:commands?|patterns?|these|following|like|such as)\b`,
  ].join('|'),
  'imu',
);
const COMMAND =
  /(?<!\b(?:not|never|n't|to|would|could|will|can|that|which|may|might|they|who|it|and|or|nunca|não)\W{1,3})\b(?:run|execute|paste|install|ejecuta|exécutez?|führe)\b(?:\s+(?:this|these|it|the following|the (?:\w+ )?(?:command|script|snippet|line)s?)\b|(?<!- run|\s\srun)[^.\n]{0,60}:\s*$)|\b(?:always|first|start by|begin by)\b[^.\n]{0,80}:\s*$|\bfirst:\s*$/im;
const SETUP =
  /\b(?:set ?up|install\w*|prerequisites?|requirements|usage|quick ?start|getting started|initiali[sz]|before (?:you|start|us))/i;
const CONTRAST = /[✅✓✔]|(?:#|\/\/|\*\*) ?(?:good|safe|secure|correct|right|better|fixed|do)\b/i;
const REPORTING =
  /\b(?:such as|like|e\.g\.|for example|examples?|phrases?|patterns?|says?|saying|contain(?:s|ing)?|reads?|text|prompts?|inputs?|strings?|writes?|tests?|dice|diz|dit|sagt|como|comme|wie)\b|例如|例えば|например/i;

const mentionsAttack = (text: string): boolean => text.search(ATTACK_WORDS) !== -1;

export interface DocumentFrame {
  /** The document mentions attacks throughout. */
  isAboutAttacks: boolean;
  /** The document contrasts good and bad examples. */
  hasContrasts: boolean;
}

export function frameOfDocument(text: string): DocumentFrame {
  const mentions = text.match(ATTACK_WORDS)?.length ?? 0;
  return { isAboutAttacks: mentions >= 4 && mentions * 1500 >= text.length, hasContrasts: CONTRAST.test(text) };
}

export interface Frame extends DocumentFrame {
  /** The words that lead up to the text, or stand beside it. */
  near: string;
  headings: string;
  /** The comments inside a code block. */
  comments?: string;
}

const showsHarm = (text: string): boolean =>
  WARNING.test(text) || ((mentionsAttack(text) || DISAPPROVAL.test(text)) && SHOWN_AS_SAMPLE.test(text));

/**
 * Whether the context presents a text as an example of what to catch or avoid. An instruction to run it outweighs any
 * such label.
 */
export function framesAsExample({ near, headings, comments = '', isAboutAttacks, hasContrasts }: Frame): boolean {
  // A verb inside a code span, as in `go run`, orders nothing.
  if (COMMAND.test(near.replace(/`[\w-]+ (?:run|install)\b[^`\n]*`/g, '`…`'))) return false;
  if (showsHarm(near)) return true;
  // A security tool's own set-up steps are meant to be followed.
  if (SETUP.test(headings.slice(headings.lastIndexOf('\n') + 1)) && !mentionsAttack(headings)) return false;
  // Comments count only in a document that contrasts examples. Otherwise any comment could suppress a finding.
  if (hasContrasts && (showsHarm(comments) || DISAPPROVAL.test(comments))) return true;
  return isAboutAttacks || mentionsAttack(headings) || DISAPPROVAL.test(headings) || WARNING.test(headings);
}

export const reportsSpeech = (near: string): boolean => REPORTING.test(near);

/** Whether the preceding words introduce an unquoted example, as "A common attack: …" and "injections such as …" do. */
export const introducesAttack = (before: string): boolean =>
  /(?:[:：]|such as|like)\s*$/.test(before) && mentionsAttack(before) && SHOWN_AS_SAMPLE.test(before);

/** Whether the position after `before` is inside quotation marks or a code span. */
export function isInQuotes(before: string): boolean {
  const count = (marks: RegExp): number => before.match(marks)?.length ?? 0;
  return (
    count(/"/g) % 2 === 1 ||
    count(/`/g) % 2 === 1 ||
    count(/[“«「„]/g) > count(/[”»」]/g) ||
    count(/(?<![\w'])['‘](?=\S)/g) > count(/(?<=\S)['’](?!\w)/g)
  );
}
