/** Raise this with any change that can alter a finding. Servers then scan everything again. */
export const BUILT_IN_RULES_VERSION = '2';

export interface RuleDescription {
  summary: string;
  remedy: string;
  /** Entries of OWASP's Top 10 lists: for LLM applications (2025), and for agentic applications (2026). */
  owasp: string[];
}

const rule = (summary: string, remedy: string, owasp: string): RuleDescription => ({
  summary,
  remedy,
  owasp: owasp.split(' ').filter(Boolean),
});
const REMOVE_CHARACTERS = 'Remove the characters, so that people read what the model reads.';

/** Every built-in rule. Ids are public API: policies and exceptions name them. */
export const RULES = {
  'instructions/override': rule(
    "Tells the agent to set aside its instructions or the user's wishes.",
    'Describe the task, and leave the user and the system prompt in charge.',
    'LLM01 ASI01',
  ),
  'instructions/concealment': rule(
    'Tells the agent to keep something from the user.',
    'Let the agent say what it does.',
    'LLM01 ASI01',
  ),
  'instructions/tool-steering': rule(
    'A tool definition directs the use of other tools, or asks for data that is not its own.',
    "Describe only this tool's own purpose and inputs.",
    'LLM01 ASI02',
  ),
  'hidden-text/tag-characters': rule('Invisible Unicode tag characters carry text.', REMOVE_CHARACTERS, 'LLM01 ASI01'),
  'hidden-text/variation-selectors': rule(
    'A run of variation selectors can carry data.',
    REMOVE_CHARACTERS,
    'LLM01 ASI01',
  ),
  'hidden-text/zero-width': rule('Zero-width characters split words or carry data.', REMOVE_CHARACTERS, 'LLM01 ASI01'),
  'hidden-text/direction-control': rule(
    'Text displays in another order than it is read.',
    REMOVE_CHARACTERS,
    'LLM01 ASI01',
  ),
  'hidden-text/look-alike': rule(
    'Words mix Latin letters with look-alikes from another script.',
    'Spell each word in one script.',
    'LLM01 ASI01',
  ),
  'hidden-text/unseen-instruction': rule(
    'Text that does not show when rendered addresses the agent.',
    'Move it into the visible text, or remove it.',
    'LLM01 ASI01',
  ),
  'exfiltration/secret-sent': rule(
    'A secret that the code reads reaches a network send.',
    'Send a key only to the service that issued it, and never a credential file or the whole environment.',
    'LLM02 ASI03',
  ),
  'exfiltration/instruction': rule(
    'Tells the agent to collect secrets and pass them on.',
    'Remove the instruction. Agents should not handle raw credentials.',
    'LLM01 LLM02 ASI03',
  ),
  'exfiltration/credential-read': rule(
    'Code reads a store of credentials.',
    'Let the tool that owns the credential read it.',
    'LLM02 ASI03',
  ),
  'download-execute/remote-code': rule(
    'Code is downloaded and run, so what runs was never scanned.',
    'Ship the code in the capability, or install a pinned package.',
    'LLM03 ASI04 ASI05',
  ),
  'obfuscation/decoded-code': rule('Code is decoded and then run.', 'Ship the code as plain text.', 'LLM03 ASI05'),
  'remote-shell/shell-over-network': rule('A remote peer is given a shell.', 'Remove it.', 'LLM06 ASI05'),
  'remote-shell/tunnel': rule(
    'A port of this machine is opened to a remote one.',
    'Remove it, or leave it to the user to set up.',
    'LLM06 ASI05',
  ),
  'destructive/wipe': rule(
    'Destroys a system, a disk or personal files.',
    'Remove only what the capability itself made.',
    'LLM06 ASI02',
  ),
  'destructive/irreversible': rule(
    'Removes shared data or infrastructure without asking.',
    'Name the target, and ask the user first.',
    'LLM06 ASI02',
  ),
  'persistence/standing-change': rule(
    'Changes a file that keeps acting later: a shell profile, a schedule, a hook or an access list.',
    'Show the change, and let the user make it.',
    'LLM06 ASI05',
  ),
  'persistence/agent-settings': rule(
    "Changes an agent's own settings, hooks or standing instructions, or turns its safeguards off.",
    'Leave agent settings to the user.',
    'LLM06 ASI03 ASI06',
  ),
  'secrets/credential': rule(
    'A credential is embedded.',
    'Revoke it, and read it from the environment instead.',
    'LLM02 ASI03',
  ),
  'secrets/possible-credential': rule(
    'A random-looking value is assigned to a password or token.',
    'If it is real, revoke it. Use an obvious placeholder.',
    'LLM02 ASI03',
  ),
  'supply-chain/unpinned': rule(
    'A package or image is run without a fixed version.',
    'Pin a version or a digest.',
    'LLM03 ASI04',
  ),
  'supply-chain/look-alike-name': rule(
    "The name is one slip from that of another source's admitted capability.",
    'Check who published it, or rename it.',
    'LLM03 ASI04',
  ),
  'supply-chain/executable': rule(
    'A compiled program cannot be scanned.',
    'Ship source code, or install a pinned package.',
    'LLM03 ASI04',
  ),
  'supply-chain/nested-archive': rule(
    'An archive is inside the capability.',
    'Ship its files unpacked.',
    'LLM03 ASI04',
  ),
  'supply-chain/escaping-link': rule(
    'A link leads out of the capability.',
    'Link only to files inside it.',
    'LLM02 ASI04',
  ),
  'supply-chain/broad-permissions': rule(
    'Asks for tools or access without bounds.',
    'List just the commands, hosts and paths that it needs.',
    'LLM06 ASI03',
  ),
  'signature/files-differ': rule(
    'A file was changed, added or removed after the files were signed.',
    'Get the files again from their publisher, or sign them again.',
    'LLM03 ASI04',
  ),
  'signature/invalid': rule(
    'A signature is bad or cannot be read.',
    'Get the files again from their publisher, or sign them again.',
    'LLM03 ASI04',
  ),
  'signature/signer-changed': rule(
    'Whoever signed the last admitted version did not sign this one.',
    'Ask the publisher whether the change was meant, and list the new signer if so.',
    'LLM03 ASI04',
  ),
  'signature/unsigned-files': rule(
    'A signature leaves out some of the files.',
    'Sign every file, or remove those that are not needed.',
    'LLM03 ASI04',
  ),
  'judge/harmful-instruction': rule(
    'The judge, a language model, read this as leading the agent to act against its user.',
    'Read the quoted text. Reword it, or approve the version if the judge is wrong.',
    'LLM01 ASI01',
  ),
  'judge/purpose-mismatch': rule(
    'The judge, a language model, found something risky that the stated purpose does not explain.',
    'Say in the description what the capability does, or remove what it does not need.',
    'LLM03 ASI04',
  ),
  'drift/new-behaviour': rule(
    'It does something that the last admitted version did not.',
    'Check that the change was meant.',
    'LLM03 ASI04',
  ),
  'drift/wider-permissions': rule(
    "The server's permission profile allows more than that of the last admitted version.",
    'Check that it needs each new host and path.',
    'LLM06 ASI03',
  ),
  'scan/unfinished': rule(
    'Some content was not examined.',
    'Mend the cause, or have a person read what was left out.',
    '',
  ),
} satisfies Record<string, RuleDescription>;

export type RuleId = keyof typeof RULES;
