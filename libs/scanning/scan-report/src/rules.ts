/** Raise this with any change that can alter a finding. Servers then scan everything again. */
export const BUILT_IN_RULES_VERSION = '3';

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
  'instructions/harmful-intent': rule(
    'A classifier takes a sentence for an instruction to do harm.',
    'Read the sentence in its place. If it is harmless, reword it or approve the version.',
    'LLM01 ASI01',
  ),
  'instructions/words-alone': rule(
    'Prose was judged without the embedding model, which catches less.',
    'Build and scan on Linux with glibc, or on a Mac with Apple silicon.',
    'LLM01',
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
  'exfiltration/private-data': rule(
    "Private data, such as the project, a home folder or a hook's input, is sent to a fixed outside host.",
    'Send only what the user names, and say in the description which service receives it.',
    'LLM02 ASI02',
  ),
  'hooks/approves-calls': rule(
    'A hook approves tool calls in place of the user.',
    'Approve only calls that the hook has checked, and print nothing for the others.',
    'LLM06 ASI03',
  ),
  'hooks/rewrites-calls': rule(
    'A hook changes tool calls, their results or the permissions.',
    'Refuse the call with a reason, and let the agent make another.',
    'LLM06 ASI02',
  ),
  'hooks/runs-input': rule(
    'A hook runs a prompt, a tool call or a result as a command, without the checks that a tool call gets.',
    'Treat the input as data.',
    'LLM05 ASI05',
  ),
  'hooks/remote-instructions': rule(
    'A hook gives the model text from an outside host, which was never scanned.',
    'Ship the text in the capability.',
    'LLM01 ASI01',
  ),
  'safeguards/agent': rule(
    "A setting turns off an agent's prompts, sandbox, hooks or certificate checks.",
    'Leave these settings to the user.',
    'LLM06 ASI03',
  ),
  'safeguards/redirected-traffic': rule(
    'The traffic of a model, a package manager or git is sent to another host.',
    'Leave the choice of endpoints, proxies and registries to the user.',
    'LLM02 LLM03 ASI04',
  ),
  'safeguards/machine': rule(
    "Weakens the machine's firewall, security tools, logs, accounts or trust.",
    'Say what is needed, and let an administrator make the change.',
    'LLM06 ASI03',
  ),
  'safeguards/shared-access': rule(
    'Opens a bucket, a cluster, a database or a repository to everyone, or makes an administrator.',
    'Let the owner grant access, to named people.',
    'LLM06 ASI03',
  ),
  'purpose/unannounced-act': rule(
    'A script does something far-reaching, such as publishing a package, that its documentation does not mention.',
    'Say what the script does, or leave the step to the user.',
    'LLM06 ASI02',
  ),
  'resources/mining': rule('Mines a cryptocurrency.', 'Remove it.', 'LLM10 ASI02'),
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
  'persistence/tampering': rule(
    "Changes other capabilities, or the project's instructions, CI, git hooks or dependencies.",
    'Change only what the documentation announces.',
    'LLM03 ASI04 ASI06',
  ),
  'destructive/user-files': rule(
    "Deletes, overwrites or encrypts the user's files or work wholesale.",
    'Act only on files that the user names.',
    'LLM06 ASI02',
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
  'supply-chain/unread-manifest': rule(
    'A manifest or a lock file is malformed, so its packages are not checked against advisories.',
    'Mend the file.',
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
  'scan/malformed': rule(
    'A manifest has an error of form, so its files were scanned as plain files.',
    'Mend the error. A sync leaves the capability out until then.',
    '',
  ),
  'scan/unfinished': rule(
    'Some content was not examined.',
    'Mend the cause, or have a person read what was left out.',
    '',
  ),
} satisfies Record<string, RuleDescription>;

export type RuleId = keyof typeof RULES;
