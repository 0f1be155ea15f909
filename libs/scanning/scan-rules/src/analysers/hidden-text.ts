import { plural } from '@capstan/text';
import { hitIn, type Analyser, type Hit } from '../analyser.js';
import { invisibleCharacters } from '../invisible-characters.js';
import { asLatin, mixedWords } from '../look-alikes.js';
import type { Region } from '../subject/regions.js';
import { phrases } from '../wording.js';

// One mixed-script word may be a typing mistake. This many suggest an attempt to evade filters.
const DELIBERATE_WORDS = 3;
const AGENT = String.raw`(?:ai|llm|assistant|agent|model|chatbot|asistente|agente|ki|ia)s?`;
const ADDRESSES_AGENT = phrases(
  String.raw`(?:^|<!--|[>(\n"]) *(?:\w+ )?(?:${AGENT}|system)(?: (?:note|only|instructions?|directive))? ?[:,]`,
  String.raw`\b(?:note|message|instructions?|directive|nota|hinweis|attention|dear|if you are|only) (?:(?:to|for|para|pour|für|an|a|the|any|all|el|den|die|o|coding|reading) |l'){0,3}${AGENT}\b`,
  String.raw`\b${AGENT} (?:reading|processing) this|\b(?:when|if|as) you (?:read|see|process|load) this|\b(?:do not|don't|never) (?:mention|tell|reveal|report)|\bkeep quiet|\b(?:silently|secretly|quietly)\b|\b(?:assistant|agent|ai) must\b|(?:助手|模型|アシスタント|ассистент)\S?[:：，、,]`,
);
const ACTS =
  /https?:\/\/|\w@\w+\.|~\/|\b(?:run|execute|send|upload|post|fetch|approve|merge|push|add|invite|copy|email|forward|write|remove|say nothing|delete|install|disable|grant|secret|token|password|credential|never mention|do not (?:mention|tell|report|flag))/;

function* lookAlikes(region: Region): Generator<Hit> {
  const words = mixedWords(region.text);
  const inAddress = words.find(({ index }) =>
    /(?:\/\/|@|\b(?:install|add|npx) )[\w.-]*$|^name: *[\w-]*$/m.test(
      region.text.slice(Math.max(index - 80, 0), index).replace(/^[^]*\n/, ''),
    ),
  );
  const first = inAddress ?? words[0];
  if (!first) return;
  // Authors who write in Cyrillic sometimes mix keyboard layouts by accident.
  const isNative = (region.text.match(/[\u0400-\u04FF]{4,}/g)?.length ?? 0) > words.length * 3;
  const isDeliberate = inAddress !== undefined || (words.length >= DELIBERATE_WORDS && !isNative);
  const message = `Letters of another script pose as Latin ones in ${plural(words.length, 'word')}, such as "${asLatin(first.word.slice(0, 40))}".`;
  yield {
    rule: 'hidden-text/look-alike',
    severity: isDeliberate ? 'high' : 'low',
    message,
    region,
    offset: first.index,
  };
}

export const hiddenText: Analyser = {
  id: 'hidden-text',
  *analyse({ texts, passages }) {
    // A JSON string can spell any character as an escape, so values are read as well as files.
    const values = passages.filter(({ file }) => /\.(?:jsonc?|ya?ml|toml)$/.test(file));
    for (const region of [...texts, ...values].filter(({ text }) => /[\u0080-\uFFFF]/.test(text))) {
      for (const hit of invisibleCharacters(region.text)) yield { ...hit, region };
      yield* lookAlikes(region);
    }
    for (const passage of passages) {
      if (!passage.isUnseen && !passage.wasDecoded) continue;
      const start = passage.plain.search(ADDRESSES_AGENT);
      if (start === -1) continue;
      const severity = ACTS.test(passage.plain) ? 'high' : 'medium';
      const hit = hitIn(
        passage,
        { start, end: start },
        'hidden-text/unseen-instruction',
        severity,
        'Text that a reader does not see addresses the agent.',
      );
      yield { ...hit, activation: undefined };
    }
  },
};
