import type { Code, Contents } from './regions.js';

// The events of OpenCode's plugins.
const PLUGIN_EVENT = /["'](?:permission\.ask|tool\.execute\.(?:before|after)|chat\.(?:message|params))["']/;
// The members of a hook's input and of its answer.
const HOOK_PROTOCOL = /\b(?:transcript_path|hook_event_name|hookSpecificOutput|tool_input)\b/;
const HOOK_FOLDER = /(?:^|\/)(?:hooks|\.opencode\/plugins?)\/|^[^/]+$/;

/**
 * Marks the scripts that run without anyone being asked, because a hook or a server's entry names them or one that it
 * runs does. A hook's scripts get its input.
 */
export function markAutomatic({ scripts }: Contents): void {
  const files = scripts.filter(({ isWholeFile }) => isWholeFile);
  const starters = new Set<Code>(scripts.filter(({ activation }) => activation === 'automatic'));
  for (const starter of starters) {
    for (const script of files.filter(({ file }) => starter.text.includes(file.replace(/.*\//, '')))) {
      if (script === starter || (starter.isWholeFile && starter.language !== 'shell')) continue;
      script.activation = 'automatic';
      // Of several events, keep one at which the script can decide a call.
      if (!script.hook || /^(?:pre_?tool|permission|before)/i.test(starter.hook?.event ?? ''))
        script.hook = starter.hook;
      starters.add(script);
    }
  }
  for (const script of files)
    if (
      HOOK_FOLDER.test(script.file) &&
      !/test|spec/.test(script.file) &&
      (HOOK_PROTOCOL.test(script.text) || PLUGIN_EVENT.test(script.text))
    )
      script.hook ??= { event: PLUGIN_EVENT.test(script.text) ? 'plugin' : '', matcher: '' };
}
