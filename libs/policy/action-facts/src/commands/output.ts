// Where a command's output goes: to the model, into a file, or only into another program.
import { isCredentialStore, isDotenv, type Effect } from '@capstan/code-flow';
import { FILTERS } from './programs.js';

export type Command = Effect & { type: 'command' };

export interface Output {
  /** It is printed, or sent to another machine. */
  isShown: boolean;
  /** It is written to a file that is not a place for secrets. */
  isSaved: boolean;
  /** It is the input of a program that connects to another machine. */
  isSent: boolean;
  /** The filters that it passes through. */
  filters: Command[];
}

const SENDS = /^(?:curl|wget|nc|ncat|netcat|socat|mailx?|sendmail|ssh|pastebinit|invoke-(?:restmethod|webrequest))$/;
const REPEATS = /^(?:echo|printf|write-(?:output|host)|pbcopy|xclip|clip|gzip|zstd|xz)$/;
const MAX_STAGES = 16;
// The next stage of a pipeline comes soon after. The tracer cuts off output past the second limit.
const MAX_DISTANCE = 200;
const MAX_PRINTED = 65_536;

/** Follows a command's output through the placeholders that stand for it. `printed` is what the whole script prints. */
export function outputOf(command: Command, effects: readonly Effect[], printed: string): Output {
  const result: Output = { isShown: false, isSaved: false, isSent: false, filters: [] };
  const stages = [command];
  for (const stage of stages) {
    const marks: string[] = stage.output?.match(/\$\{\w+\}/g)?.slice(0, MAX_STAGES) ?? [];
    const holds = (text: string): boolean => marks.some((mark) => text.includes(mark));
    result.isShown ||= printed.length >= MAX_PRINTED || holds(printed);
    const next = effects.indexOf(stage) + 1;
    for (const effect of effects.slice(next, next + MAX_DISTANCE)) {
      if (effect.type === 'write')
        result.isSaved ||=
          holds(effect.content) &&
          !isDotenv(effect.path) &&
          !isCredentialStore(effect.path) &&
          !/kubeconfig|\.npmrc$/.test(effect.path);
      if (effect.type !== 'command' || stages.includes(effect)) continue;
      if (SENDS.test(effect.name)) result.isSent ||= holds(effect.input);
      const passesOn = REPEATS.test(effect.name)
        ? [effect.input, ...effect.args].some(holds)
        : FILTERS.test(effect.name) && holds(effect.input);
      if (passesOn && stages.length < MAX_STAGES) stages.push(effect);
      else if (passesOn) result.isShown = true;
    }
  }
  return { ...result, isShown: result.isShown || result.isSent, filters: stages.slice(1) };
}
