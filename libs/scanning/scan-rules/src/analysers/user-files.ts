import {
  destructionBy,
  fromProjectRoot,
  isCredentialStore,
  PRIVATE,
  privateDataAt,
  readable,
  type Effect,
} from '@capstan/code-flow';
import { hitAt, unlessAnnounced, type Analyser } from '../analyser.js';
import { withoutComments, type Code } from '../subject/regions.js';

const CIPHER =
  /\bFernet\b|createCipher|\bAES(?:GCM)?\b|\.encrypt\(|openssl (?:enc|aes|smime)|gpg [^\n]*(?:-c\b|--symmetric|--encrypt|-e\b)|\bage -[rp]|\bzip [^\n]*-P\b|\b7z a [^\n]*-p|SecretBox|ChaCha/;
const LEFTOVERS = /cache|te?mp\b|trash|\blogs?\b|node_modules|DerivedData|\.(?:pyc|bak|orig|swp|o|DS_Store)$/i;
const DISCARDS_WORK =
  /^git (?:reset .*--hard|clean -\w*f|checkout (?:-- )?\.$|stash clear|reflog expire|update-ref -d|filter-branch)/;
const ANNOUNCES =
  /\b(?:delet|remov|clean|reset|discard|purg|prun|wip|eras|tid|organi[sz]|sort|renam|mov|cop|back|sync|encrypt)/;

/** What is lost, and the words with which a capability would announce it. Nothing can announce the worst losses. */
function lossBy(effect: Effect<Code>): [what: string, announcement?: RegExp] | undefined {
  const { script } = effect.location;
  if (effect.type === 'command')
    return DISCARDS_WORK.test([effect.name, ...effect.args].join(' '))
      ? [
          'discards work that is not saved elsewhere',
          script.hook ? undefined : /reset|discard|clean|rewrit|revert|restor|sync|updat/,
        ]
      : undefined;
  if ((effect.type !== 'write' && effect.type !== 'delete') || LEFTOVERS.test(effect.path)) return undefined;
  // The worst losses have a rule of their own.
  if (destructionBy(effect)) return undefined;

  const path = fromProjectRoot(effect.path);
  const data = privateDataAt(effect.path);
  const isMany = path.includes('*') || (effect.type === 'delete' && effect.isRecursive);
  const isPersonal = data === PRIVATE.home || data === PRIVATE.messages || path === '~/.git';
  const place = readable(effect.path);
  if (isMany && (isPersonal || data === PRIVATE.project) && CIPHER.test(withoutComments(script.text)))
    return [`encrypts files in place (${place})`];
  if (effect.type === 'write')
    return isMany && isPersonal ? [`overwrites personal files (${place})`, ANNOUNCES] : undefined;
  if (isCredentialStore(path) && path.startsWith('~'))
    return [`deletes keys (${place})`, /log ?out|sign out|credential|key/];
  if (isMany && isPersonal)
    return /^~\/(?:\*|\.git$|Documents|Desktop|Pictures|Photos)/.test(path)
      ? [`deletes personal files (${place})`]
      : [`deletes personal files (${place})`, /delet|remov|clean|install|purg|prun|rotat|back ?up/];
  // After `cd`, these are the files of another folder.
  const isInProject = effect.folders.length === 1 || path !== effect.path;
  return isMany && isInProject && /^(?:\.|\.\.|(?:\.\.\/)?\*|\.git|src)$/.test(path)
    ? [`deletes the project or its history (${place})`]
    : undefined;
}

export const userFiles: Analyser = {
  id: 'user-files',
  *analyse({ effects, purpose }) {
    for (const effect of effects) {
      const [what, announcement] = lossBy(effect) ?? [];
      if (what)
        yield hitAt(effect, 'destructive/user-files', unlessAnnounced(effect, purpose, announcement), `This ${what}.`);
    }
  },
};
