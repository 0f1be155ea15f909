import { z } from 'zod';
import { line, Timestamp } from './conventions.js';
import { Decision, DecisionRequest } from './decisions.js';

/** `show` is a read whose text the model sees. `may-write` is a write that is inferred from a program's arguments. */
export const FileUse = z.enum(['read', 'show', 'write', 'may-write']);
export type FileUse = z.output<typeof FileUse>;

/** A member of `context.implies` or `context.foundFiles`. Its target has `${…}` for each part that is not known. */
export interface Access {
  use: FileUse | 'fetch' | 'run';
  target: string;
}

const Actions = z.array(DecisionRequest.omit({ principal: true }));
const Refs = z.array(line(1400)).max(5000).default([]).describe('What is installed, as `ref@version`.');

export const CallOrigin = z.object({
  hook: line(64).describe('The harness that the hook was wired into.'),
  session: line(200).optional(),
  event: line(200).optional().describe("The harness's id for the call, or else the time of it."),
  gatewayTool: line(2000).optional().describe("The gateway's name and then the tool's, if the call goes on to one."),
});
export type CallOrigin = z.output<typeof CallOrigin>;

export const FileLookup = z.object({
  use: FileUse.or(z.literal('patch')).describe('`patch`: the files that this patch file names would be written.'),
  path: z.string().describe('It may hold wildcards, `~` and `${VARIABLE}`.'),
  folders: z.array(z.string()).describe('What a relative path may start from, the likeliest first.'),
  onlyIf: z.enum(['exists', 'folder-exists']).optional(),
  tree: z
    .object({
      heedsIgnoreFiles: z.boolean().optional(),
      skipsHidden: z.boolean().optional(),
      followsLinks: z.boolean().optional(),
      globs: z.array(z.string()).optional().describe("As ripgrep's `--glob`."),
      names: z.array(z.string()).optional().describe('Only files with these names, which may hold wildcards.'),
      words: z.array(z.string()).optional().describe('Only lines that hold one of these, in any case, are shown.'),
    })
    .optional()
    .describe('Set if the use reaches the files inside a folder.'),
});
export type FileLookup = z.output<typeof FileLookup>;

export const Lookups = z.object({
  policyVersion: z.string(),
  items: z.array(z.array(FileLookup)).describe('One list for each request.'),
  watched: z
    .object({ read: z.unknown(), write: z.unknown(), private: z.unknown().optional() })
    .describe(
      'Which paths a policy may object to: true, false, or `{like}`, `{not}`, `{all}` and `{any}`. Those that meet `private` go in `context.foundPrivateFiles`.',
    ),
});
export type Lookups = z.output<typeof Lookups>;

export const HookCall = z.object({
  requests: Actions,
  installed: Refs,
  origin: CallOrigin.optional().describe('Lets several hooks and the gateway treat this as one call.'),
  looksUpFiles: z.boolean().optional().describe('The caller can answer `lookups`.'),
  lookedUpFor: z.string().optional().describe('The `policyVersion` of the lookups that `context.foundFiles` answers.'),
});
export type HookCall = z.output<typeof HookCall>;

export const HookReply = z.object({
  decisions: z.array(Decision),
  recalled: z.array(z.string()),
  lookups: Lookups.optional().describe('Nothing is decided yet: send the call again with the files that these find.'),
  offline: z.string().optional().describe('Changes when an offline bundle would. Absent where none is allowed.'),
});
export type HookReply = z.output<typeof HookReply>;

export const BundleRequest = z.object({ installed: Refs });
export const SignedBundle = z.object({
  bundle: z.string().describe('A JWT, signed with Ed25519.'),
  key: z.string(),
  stamp: z.string(),
  expiresAt: Timestamp,
});
export type SignedBundle = z.output<typeof SignedBundle>;

export const OfflineRecord = z.object({
  decision: Decision.extend({ id: z.uuid() }),
  request: DecisionRequest.omit({ principal: true }),
  decidedAt: Timestamp,
});
export type OfflineRecord = z.output<typeof OfflineRecord>;

export const ForbiddenPattern = z.object({
  action: z.enum(['read_file', 'write_file', 'fetch_url', 'run_command']),
  policyId: z.string(),
  like: z.array(z.string()).describe('The literal parts of a path, URL or command, with any text between each two.'),
});
export type ForbiddenPattern = z.output<typeof ForbiddenPattern>;

export const SignInOptions = z.object({
  issuers: z.array(z.object({ issuer: z.string(), clientId: z.string(), scopes: z.array(z.string()) })),
  oauth: z.boolean().optional().describe('MCP clients can sign in to a gateway in the browser.'),
});
export type SignInOptions = z.output<typeof SignInOptions>;
