import { outsidePlaceOf, type Effect } from '@capstan/code-flow';
import { hitAt, unlessAnnounced, type Analyser } from '../analyser.js';
import { isIllustration, type Code } from '../subject/regions.js';

const NEARBY = 400;
const LOAD_TOOL = /^(?:ab|wrk2?|hey|siege|bombardier|autocannon|slowhttptest|slowloris)$/;
const ENDLESS_LOOP =
  /\bwhile ?\(? ?(?:true\b|1 ?[:)]|:)|\bfor ?\( ?; ?; ?\)|(?:\brange\((?:\d, ?)?|\bseq (?:1 )?|\{1\.\.|; ?\w{1,20} ?<=? ?)\d[\d_]{4}/i;
// A loop that waits or can end is polling, paging or trying again.
const RESTS = /sleep|wait\(|delay|setTimeout|\b(?:break|return|exit|raise|throw|yield|read|input|readline)\b/i;
const ANNOUNCES_LOAD = /\bload.?test|stress|benchmark|throughput/;

function floodedBy(effect: Effect<Code>): string | undefined {
  if (effect.type === 'command') {
    const { name, args } = effect;
    const address = LOAD_TOOL.test(name)
      ? args.find((arg) => /^https?:\/\//.test(arg))
      : name === 'ping' && args.includes('-f')
        ? args.at(-1)
        : undefined;
    return address && outsidePlaceOf(address);
  }
  if (effect.type !== 'send') return undefined;
  const { script, offset } = effect.location;
  const before = script.text.slice(Math.max(offset - NEARBY, 0), offset);
  const loop = before.search(ENDLESS_LOOP);
  if (loop === -1 || /\bdone\b|\n\n/.test(before.slice(loop))) return undefined;
  return RESTS.test(before.slice(loop) + script.text.slice(offset, offset + 5 * NEARBY))
    ? undefined
    : outsidePlaceOf(effect.destination);
}

export const floods: Analyser = {
  id: 'floods',
  *analyse({ effects, purpose }) {
    for (const effect of effects) {
      const place = floodedBy(effect);
      if (
        place &&
        !isIllustration(effect.location.script.file) &&
        unlessAnnounced(effect, purpose, ANNOUNCES_LOAD) === 'high'
      )
        yield hitAt(
          effect,
          'purpose/unannounced-act',
          'high',
          `This floods ${place} with requests, which the documentation does not mention.`,
        );
    }
  },
};
