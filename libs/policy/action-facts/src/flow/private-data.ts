// Which files and results are private, whatever an admin lists.
import { isCredentialStore, isDotenv } from '@capstan/code-flow';
import { personalDataIn, realSecretsIn } from '@capstan/secrets';

const SECRET_FILE =
  /\.(?:key|p12|pfx|jks|tfstate|tfvars)$|(?:^|\/)(?:[\w.-]{0,80}key[\w.-]{0,80}\.pem|(?:secrets?|credentials|service-account[\w-]*)\.(?:json|ya?ml|toml))$|^\/proc\/.+\/environ$|^\/run\/secrets(?:\/|$)/;

/** Takes the result of `normalPath`. */
export const isSecretFile = (path: string): boolean =>
  isCredentialStore(path) || isDotenv(path) || SECRET_FILE.test(path);

/** The commonest names of secret files and folders, to try a wildcard on, and to look for inside a folder. */
export const SECRET_NAMES =
  `.env .env.local .env.production .envrc .ssh .aws .kube .netrc .npmrc .pgpass .git-credentials
  id_rsa id_ed25519 credentials.json secrets.json secrets.yaml terraform.tfstate`.split(/\s+/);

const ATTRIBUTION =
  /\b((?:author|committer|maintainer|contributor|copyright|(?:off|authored|reviewed)-by)s?\b[^\n@]{0,120})@/gi;
const ROLE_ADDRESS =
  /\b(?:support|info|contact|hello|help|sales|press|security|privacy|legal|abuse|admin|team|webmaster|no-?reply)@|@users\.noreply\./gi;
const CONTACT_DETAILS = new Set(['e-mail address', 'phone number']);
const FEWEST_IN_A_LIST = 3;

/**
 * Whether a result holds a secret or personal data. Authors' lines and addresses such as `support@` are published on
 * purpose. Pages and source code often hold a stray address, so there it takes a list of them. In the answer of an MCP
 * server, one is taken for a person's record.
 */
export function holdsPrivateData(text: string, isFromServer: boolean): boolean {
  const found = personalDataIn(text.replace(ATTRIBUTION, '$1 ').replace(ROLE_ADDRESS, ' '));
  return (
    found.length >= FEWEST_IN_A_LIST ||
    found.some((kind) => !CONTACT_DETAILS.has(kind) || (isFromServer && kind === 'e-mail address')) ||
    realSecretsIn(text).length > 0
  );
}
