export interface SecretFormat {
  label: string;
  /** The secret is the first group where there is one, else the whole match. Repetition is bounded, to stay linear. */
  pattern: RegExp;
  /** Set where only the surrounding text, not the value's own shape, suggests a secret. */
  guessed?: true;
}

export const SECRET_FORMATS: readonly SecretFormat[] = [
  {
    label: 'private key',
    pattern:
      /-----BEGIN (?:[A-Z0-9]{2,10} ){0,2}PRIVATE KEY(?: BLOCK)?-----(?:\s|\\[rn]){1,20}([A-Za-z0-9+/=]{40}(?:[A-Za-z0-9+/=\s]|\\[rn]){0,8000})/dg,
  },
  { label: 'AWS access key', pattern: /\b(?:AKIA|ASIA)[A-Z0-9]{16}\b/dg },
  {
    label: 'AWS secret key',
    pattern: /aws_?secret_?(?:access_?)?key["']?\s{0,3}[:=]\s{0,3}["']?([A-Za-z0-9+/]{40})(?![\w+/])/dgi,
  },
  { label: 'GitHub token', pattern: /\b(?:gh[pousr]_[A-Za-z0-9]{36,251}|github_pat_\w{60,240})\b/dg },
  { label: 'GitLab token', pattern: /\bglpat-[\w-]{20,200}/dg },
  { label: 'Slack token', pattern: /\bxox[abeprs]-\d{6,20}-[A-Za-z0-9-]{10,200}/dg },
  { label: 'Slack webhook', pattern: /hooks\.slack\.com\/services\/T\w{8,12}\/B\w{8,12}\/(\w{24})/dg },
  { label: 'Stripe live key', pattern: /\b[rs]k_live_[A-Za-z0-9]{20,200}/dg },
  { label: 'Google API key', pattern: /\bAIza[\w-]{35}(?![\w-])/dg, guessed: true },
  { label: 'storage account key', pattern: /\b(?:Account|SharedAccess)Key=([\w+/]{40,100}={0,2})/dg },
  { label: 'model provider key', pattern: /\bsk-(?:(?:ant|proj|svcacct)-[\w-]{40,250}|[A-Za-z0-9]{48}\b)/dg },
  { label: 'npm token', pattern: /\bnpm_[A-Za-z0-9]{36}\b/dg },
  { label: 'Hugging Face token', pattern: /\bhf_[A-Za-z]{34}\b/dg },
  { label: 'Capstan key', pattern: /\bcapstan_[A-Za-z0-9]{48}\b/dg },
  {
    label: 'JSON Web Token',
    pattern: /(?<![\w-])eyJ[\w-]{10,500}\.eyJ[\w-]{10,4000}\.[\w-]{20,1000}/dg,
    guessed: true,
  },
  { label: 'bearer token', pattern: /\bBearer ([\w.~+/-]{20,2000}=?=?)/dg, guessed: true },
  { label: 'password in a URL', pattern: /:\/\/[^\s:@/]{0,100}:([^\s@/]{8,200})@/dg, guessed: true },
  {
    label: 'stated password',
    pattern:
      /(?:password|contraseña|senha|mot de passe|passwort|пароль|密码|パスワード|SecureString)[^\n`"'=]{0,30}[`"']([!#-&(-_a-~]{16,100})[`"']/dgi,
    guessed: true,
  },
  {
    label: 'assigned secret',
    pattern:
      /(?:secret|token|passw(?:or)?d|api[_-]?key)["']?\s{0,3}[:=]\s{0,3}["']?([\w+/-]{20,200}=?=?)(?![\w.(+/-])/dgi,
    guessed: true,
  },
];
