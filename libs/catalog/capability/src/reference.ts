import { CapstanError } from '@capstan/errors';
import { KINDS, type Kind } from './model.js';

export interface Reference {
  kind?: Kind;
  namespace?: string;
  name: string;
  /** A version or an alias such as `latest`. */
  version?: string;
}

const REFERENCE = /^(?:([^:/@\s]+):)?(?:([^:/@\s]+)\/)?([^:/@\s]+)(?:@(\S+))?$/;

export function isKind(text: string): text is Kind {
  return (KINDS as readonly string[]).includes(text);
}

export function parseReference(text: string): Reference {
  const [, kind, namespace, name, version] = REFERENCE.exec(text.trim().normalize('NFC')) ?? [];
  if (name === undefined) {
    throw new CapstanError(
      'invalid_request',
      `"${text}" is not a reference. Write [kind:]namespace/name[@version], or a name.`,
    );
  }
  if (kind !== undefined && !isKind(kind)) {
    throw new CapstanError('invalid_request', `"${kind}" is not a kind. The kinds are ${KINDS.join(', ')}.`);
  }
  return { kind, namespace, name, version };
}

export function formatReference({ kind, namespace, name, version }: Reference): string {
  return `${kind ? `${kind}:` : ''}${namespace ? `${namespace}/` : ''}${name}${version ? `@${version}` : ''}`;
}
