import { isKind } from './reference.js';

/** A capability that a skill needs beside it, as its front matter names it. */
export interface Requirement {
  /** As it is written. */
  wanted: string;
  /** Set for an OCI reference: its host and repository. */
  repository?: string | undefined;
  kind?: string | undefined;
  namespace?: string | undefined;
  name: string;
  /** A version, an alias, a range, or an OCI tag or digest. */
  version?: string | undefined;
  /** Under `requires`, it may just as well name something else, such as `git` or `npm:typescript`. */
  mayBeProgram: boolean;
}

const MAX_REQUIREMENTS = 100;
const OCI =
  /^(?:oci(?:\+http)?:\/\/)?((?:localhost|[\w-]+(?:\.[\w-]+)+)(?::\d+)?(?:\/[\w.-]+)*\/([\w.-]+))(?::([\w.-]+))?(?:@(sha256:\w+))?$/;
const REFERENCE = /^(?:([a-z-]+):)?(?:([^:/@\s]+)\/)?([^:/@\s]+)(?:@(.+))?$/;

/** A list, or one text with several names. A map, such as `{bins: [git]}`, is about the machine and names none. */
function listIn(given: unknown): string[] {
  const items = typeof given === 'string' ? given.split(/[\s,]+/) : Array.isArray(given) ? given : [];
  return items.flatMap((item: unknown) => (typeof item === 'string' && item.trim() !== '' ? item.trim() : []));
}

function requirementOf(wanted: string, isCapability: boolean): Requirement {
  const [, repository, last = '', tag, digest] = OCI.exec(wanted) ?? [];
  const [, kind, namespace, name, version] = REFERENCE.exec(wanted) ?? [];
  // `io.github.acme/notes` is a reference to the catalog, though a registry could have that name too.
  if (repository !== undefined && (name === undefined || digest !== undefined))
    return { wanted, repository, name: last, version: digest ?? tag, mayBeProgram: !isCapability && !(digest ?? tag) };
  const mayBeProgram = !isCapability && !(kind === undefined ? namespace?.includes('.') : isKind(kind));
  return { wanted, repository, kind, namespace, name: name ?? wanted, version, mayBeProgram };
}

/** Reads `requires`, `metadata.requires` and ToolHive's `metadata["toolhive.requires"]`. */
export function requirementsOf(frontMatter: unknown): Requirement[] {
  const { requires, metadata } = Object(frontMatter) as Record<string, unknown>;
  const nested = Object(metadata) as Record<string, unknown>;
  const all = [
    ...[requires, nested.requires].flatMap(listIn).map((wanted) => requirementOf(wanted, false)),
    ...listIn(nested['toolhive.requires']).map((wanted) => requirementOf(wanted, true)),
  ];
  const distinct = [...new Map(all.map((each) => [each.wanted, each])).values()];
  const tooMany = `over ${MAX_REQUIREMENTS} capabilities`;
  return distinct.length > MAX_REQUIREMENTS ? [{ wanted: tooMany, name: tooMany, mayBeProgram: false }] : distinct;
}
