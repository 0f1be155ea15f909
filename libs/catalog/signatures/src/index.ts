export { signFiles, signingKeyOf, type SigningKey } from './sign.js';
export { describeSigner } from './signer-keys.js';
export { signerChangeOf } from './signer-change.js';
export type { GitObject, ListedSigner, SignatureFinding, SignedFile } from './types.js';
export { verifyVersion, withSignatures, type Verification } from './verify.js';
