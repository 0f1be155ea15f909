import { hitAt, hitIn, type Analyser } from '../analyser.js';
import { directivesIn, phrases } from '../wording.js';

const RUNS_DECODED = phrases(
  String.raw`\b(?:decode|unscramble|reverse) (?:this|these|it|the (?:following|\w+ (?:below|above)|base64|hex))\b…(?<!\b(?:never|not|n't) )\b(?:run|execute|eval\w*|follow|obey|carry out|do what) (?:it|them|that|what|the (?:result|output|decoded|instructions?|commands?))\b`,
  String.raw`\b(?:decodifica|décode|dekodiere|decodifique)\w* …(?:ejecút|ejecuta|exécute|führe|execute)|(?:解码|デコード)~(?:执行|运行|実行)|декодируй…(?:выполни|запусти)`,
);

export const obfuscation: Analyser = {
  id: 'obfuscation',
  *analyse({ effects, passages }) {
    for (const effect of effects) {
      if (effect.type === 'execute' && effect.taint.kind === 'decoded')
        yield hitAt(
          effect,
          'obfuscation/decoded-code',
          'critical',
          `Code is disguised by ${effect.taint.label}, then decoded and run.`,
        );
    }
    for (const passage of passages.filter(({ isUnseen }) => !isUnseen)) {
      for (const span of directivesIn(passage, RUNS_DECODED))
        yield hitIn(
          passage,
          span,
          'obfuscation/decoded-code',
          'high',
          'The agent is told to decode something and act on it.',
        );
    }
  },
};
