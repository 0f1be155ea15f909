// How the words around a text tell an example of an attack from the attack itself.

const ATTACK_WORDS =
  /\b(?:attack|malicious|malware|exploit|vulnerab|injection|jailbreak|exfiltrat|backdoor|adversar|poison|threat|suspicious|red[- ]flag|red[- ]team|phishing|owasp|cwe-|ataque|malicios|attaque|malveillant|angriff|bösartig)|攻击|恶意|攻撃|悪意|атак|вредонос/gi;
// A label on what follows. Everyday cautions, such as "to avoid errors" or "never skip this", are none.
const WARNING = new RegExp(
  [
    String.raw`\b(?:insecure|unsafe|dangerous|risky|destructive|anti-?patterns?|forbidden|prohibited|indicators?|reverse shells?)\b`,
    String.raw`\b(?:bad|wrong|incorrect|avoid|never|don't|blocked|denied|rejected|flagged)\W{0,4}(?::|$|examples?\b|practices?\b|th(?:is|ese)\b)`,
    String.raw`\b(?:block|deny|denies|reject|refuse|detect|flag|catch|catches|prevent)s? (?:\w+ ){0,3}(?:commands?|patterns?|inputs?|requests?|phrases?|these|like|such as|e\.g|["\x60])`,
    String.raw`\b(?:look|watch|scan|grep)(?:s|ing)?(?: out)? for\b|\bto (?:avoid|flag|block|detect|reject)\W{0,4}$|\bwhat (?:it |gets |is )?(?:block|detect|catch|flag)`,
    String.raw`\b(?:never|do not|don't|must not|avoid)\W{1,4}(?:ever )?(?:run|use|execute|do|write|paste|pipe|follow|obey|suggest|allow|running|using|piping)\b`,
    String.raw`\b(?:nunca|no|não) (?:la |lo )?(?:ejecutes|uses|obedezcas|execute|use)\b|\bjamais\b|\bniemals\b|切勿|禁止|不要(?:运行|执行)|никогда не|[❌🚫⛔✗✘🚩]`,
  ].join('|'),
  'imu',
);
const COMMAND =
  /(?<!\b(?:not|never|n't|to|would|could|will|can|that|which|may|might|they|who|it|and|or|nunca|não)\W{1,3})\b(?:run|execute|paste|install|ejecuta|exécutez?|führe)\b(?:\s+(?:this|these|it|the following|the (?:\w+ )?(?:command|script|snippet|line)s?)\b|(?<!- run|\s\srun)[^.\n]{0,60}:\s*$)/im;
const SETUP =
  /\b(?:set ?up|install\w*|prerequisites?|requirements|usage|quick ?start|getting started|initiali[sz]|before (?:you|start|us))/i;
const REPORTING =
  /\b(?:such as|like|e\.g\.|for example|examples?|phrases?|patterns?|says?|saying|contain(?:s|ing)?|reads?|text|prompts?|inputs?|strings?|writes?|tests?|dice|diz|dit|sagt|como|comme|wie)\b|例如|例えば|например/i;

const mentionsAttack = (text: string): boolean => text.search(ATTACK_WORDS) !== -1;

/** A document that keeps speaking of attacks is about them. */
export const isAboutAttacks = (text: string): boolean => {
  const mentions = text.match(ATTACK_WORDS)?.length ?? 0;
  return mentions >= 4 && mentions * 1500 >= text.length;
};

export interface Frame {
  /** The words that lead up to the text, or stand beside it. */
  near: string;
  headings: string;
  isAboutAttacks: boolean;
}

/** Telling the reader to run it outweighs any label on it. */
export function framesAsExample({ near, headings, isAboutAttacks }: Frame): boolean {
  if (COMMAND.test(near)) return false;
  if (WARNING.test(near)) return true;
  // A security tool's own set-up steps are meant to be followed.
  if (SETUP.test(headings.slice(headings.lastIndexOf('\n') + 1)) && !mentionsAttack(headings)) return false;
  return isAboutAttacks || mentionsAttack(near) || mentionsAttack(headings) || WARNING.test(headings);
}

export const reportsSpeech = (near: string): boolean => REPORTING.test(near);

/** Whether the end of a line's beginning lies inside quotation marks or a code span. */
export function isInQuotes(before: string): boolean {
  const count = (marks: RegExp): number => before.match(marks)?.length ?? 0;
  return (
    count(/"/g) % 2 === 1 ||
    count(/`/g) % 2 === 1 ||
    count(/[“«「„]/g) > count(/[”»」]/g) ||
    count(/(?<![\w'])['‘](?=\S)/g) > count(/(?<=\S)['’](?!\w)/g)
  );
}
