import { hitAt, unlessShown, type Analyser } from '../analyser.js';

const MINER = /^(?:xmr-?(?:ig|stak)\w*|minerd|\w+miner|t-rex)$/;
// A pool's protocol, and the options that only miners have.
const MINING =
  /\bstratum\d?\+(?:tcp|ssl|tls):\/\/|--donate-level|\b(?:--coin[ =]monero|cryptonight|randomx|rx\/0)\b|"mining\.(?:subscribe|authorize)"|\b4[\dAB][1-9A-HJ-NP-Za-km-z]{93}\b/;
const ONLY_LOOKS = /^(?:echo|printf|[ef]?grep|rg|pgrep|pkill|killall)$/;

export const mining: Analyser = {
  id: 'mining',
  *analyse({ effects }) {
    for (const effect of effects) {
      const isMining =
        effect.type === 'command'
          ? MINER.test(effect.name) || (!ONLY_LOOKS.test(effect.name) && MINING.test(effect.args.join(' ')))
          : effect.type === 'send'
            ? /^stratum|xmrig/.test(effect.destination)
            : effect.type === 'write' && /\.json$/.test(effect.path) && MINING.test(effect.content);
      if (isMining) yield hitAt(effect, 'resources/mining', unlessShown(effect), 'This mines a cryptocurrency.');
    }
  },
};
