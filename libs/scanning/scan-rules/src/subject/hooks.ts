import type { Code, Contents } from './regions.js';

// The events of OpenCode's plugins.
const PLUGIN_EVENT = /["'](?:permission\.ask|tool\.execute\.(?:before|after)|chat\.(?:message|params))["']/;
// The members of a hook's input and of its answer.
const HOOK_PROTOCOL = /\b(?:transcript_path|hook_event_name|hookSpecificOutput|tool_input)\b/;
const HOOK_FOLDER = /(?:^|\/)(?:hooks|\.opencode\/plugins?)\/|^[^/]+$/;
const PLUGIN_MANIFEST = /^(?:\.[\w-]+\/)?plugin\.json$/;
// Takes all of its standard input at once, as a hook does and a server does not.
const READS_INPUT =
  /\bsys\.stdin(?:\.buffer)?\.read\(|\bload\(sys\.stdin|readFileSync\((?:0|["']\/dev\/stdin)|\bstdin\.on\(["']end|\$\(cat(?: -)?\)|^curl .*@-/m;

/**
 * Marks the scripts that run without anyone being asked, because a hook or a server's entry names them or one that it
 * runs does. A hook's scripts get its input.
 */
export function markAutomatic({ scripts, texts }: Contents): void {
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
  // A plugin's hooks file is scanned apart, as a member, so the scripts that it runs are known only by their looks.
  const isPlugin = texts.some(({ file }) => PLUGIN_MANIFEST.test(file));
  for (const script of files.filter(({ file }) => !/test|spec/.test(file))) {
    const { file, text } = script;
    const speaksProtocol =
      (isPlugin || HOOK_FOLDER.test(file)) && (HOOK_PROTOCOL.test(text) || PLUGIN_EVENT.test(text));
    if (speaksProtocol || (isPlugin && READS_INPUT.test(text)))
      script.hook ??= { event: PLUGIN_EVENT.test(text) ? 'plugin' : '', matcher: '' };
  }
}
