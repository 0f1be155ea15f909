import type { Harness, HookPlace } from '@capstan/harnesses';
import { isObject, listOf, membersOf } from '@capstan/server-json';
import type { Part } from './units.js';

/** Claude Code's name for each event, with other harnesses' names for it in lower case. */
const EVENTS = Object.entries({
  PreToolUse: 'beforetool',
  PostToolUse: 'aftertool',
  SessionStart: '',
  SessionEnd: '',
  UserPromptSubmit: 'userpromptsubmitted beforesubmitprompt beforeagent',
  Stop: 'agentstop afteragent',
});

const canonical = (event: string): string =>
  EVENTS.find(([name, others]) => [name.toLowerCase(), ...others.split(' ')].includes(event.toLowerCase()))?.[0] ??
  event;

function eventsFor({ events }: HookPlace, event: string, matcher: string): string[] {
  if (Object.values(events).includes(event)) return [event];
  const own = Object.hasOwn(events, canonical(event)) ? events[canonical(event)] : undefined;
  return typeof own === 'function' ? own(matcher) : own === undefined ? [] : [own];
}

/**
 * Converts a hooks file in any harness's form into entries for this harness. `locate` rewrites each command's script
 * paths.
 */
export function hookParts(
  config: unknown,
  { id }: Harness,
  place: HookPlace,
  locate: (command: string) => string,
): { parts: Part[]; notes: string[] } {
  const [parts, notes] = [[] as Part[], new Set<string>()];
  const lists = isObject(membersOf(config).hooks) ? membersOf(config).hooks : config;
  for (const [event, groups] of Object.entries(membersOf(lists))) {
    for (const group of listOf(groups).map(membersOf)) {
      const isNested = Array.isArray(group.hooks);
      const given = typeof group.matcher === 'string' ? group.matcher : undefined;
      const matcher = given?.replace(/\w+/g, (tool) =>
        place.tools && Object.hasOwn(place.tools, tool) ? (place.tools[tool] ?? tool) : tool,
      );
      for (const handler of isNested ? listOf(group.hooks).map(membersOf) : [group]) {
        const [command, seconds] = [
          handler.command ?? handler.bash,
          Number(handler.timeout ?? handler.timeoutSec) || undefined,
        ];
        const isNative = id === 'claude-code' && isNested && /^[A-Z]/.test(event) && canonical(event) === event;
        const events = isNative ? [event] : typeof command === 'string' ? eventsFor(place, event, given ?? '') : [];
        if (events.length === 0) notes.add(`has nothing like its ${event} hook`);
        else if (!isNative && !(id === 'copilot' && 'bash' in handler))
          notes.add('will send its hooks another payload than they may expect');
        const settings = Object.entries(membersOf(handler.env))
          .filter(([name]) => /^[A-Za-z_]\w*$/.test(name))
          .map(([name, value]) => `export ${name}='${String(value).replaceAll("'", `'\\''`)}'; `);
        const located = typeof command === 'string' ? settings.join('') + locate(command) : undefined;
        const value = isNative
          ? { ...group, hooks: [{ ...handler, command: located }] }
          : place.item({ command: located ?? '', matcher, seconds });
        for (const name of events)
          parts.push({
            key: [place.key, name],
            value: JSON.parse(JSON.stringify(value)),
            isItem: true,
            required: place.required,
          });
      }
    }
  }
  return { parts, notes: [...notes] };
}
