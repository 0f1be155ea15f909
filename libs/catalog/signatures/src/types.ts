import type { Signature, Signer, SignerDefinition } from '@capstan/api';

export type ListedSigner = SignerDefinition & Pick<Signer, 'name' | 'type'>;

export interface SignedFile {
  path: string;
  content: Buffer;
}

/** A commit or an annotated tag, as `git cat-file` prints it. */
export interface GitObject {
  type: string;
  content: Buffer;
}

/** Who made a signature whose cryptography showed no fault. */
export interface Authorship extends Pick<Signature, 'format' | 'identity' | 'cause'> {
  signers: ListedSigner[];
}

export interface SignatureFinding {
  rule: 'signature/invalid' | 'signature/files-differ' | 'signature/unsigned-files' | 'signature/signer-changed';
  severity: 'high' | 'medium';
  file: string;
  line: number;
  message: string;
}
