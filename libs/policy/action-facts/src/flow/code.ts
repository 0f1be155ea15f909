// Whether a piece of code can reach the network.
import { hasHole } from '@capstan/code-flow';
import { named } from '../accesses/programs.js';

const NETWORK_CODE = new RegExp(
  [
    // A page's request to its own site is left out.
    String.raw`\bfetch\s*\((?!\s*['"\x60]/\w)|\brequests\.\w+\(|\b(?:import|from) (?:requests|socket|http)\b`,
    String.raw`\b(?:urllib\d?|httpx|aiohttp|smtplib|ftplib|paramiko|boto3|axios|undici|nodemailer|reqwest)\b`,
    String.raw`\b(?:XMLHttpRequest|WebSocket|sendBeacon|Http(?:Client|URLConnection)|Tcp(?:Stream|Client)|TCPSocket)\b`,
    String.raw`['"](?:node:)?(?:https?|http2|net|tls|dns|dgram|child_process|net/\w+|os/exec)(?:/promises)?['"]`,
    String.raw`\bhttps?\.(?:[gG]et|[pP]ost|request|NewRequest)\b|Net::|LWP::|java\.net\b|\bsocket\s*\(|/dev/(?:tcp|udp)/`,
    String.raw`(?:^|[\s"'\x60;|&(=@])(?:curl|wget|nc|ncat|socat|ssh|scp|rsync|dig|nslookup|sendmail|git push|gh (?:gist|api)|aws s3|npm publish|Invoke-\w+)[ "']`,
    // Code that makes or starts other code could do any of that.
    String.raw`(?<![.\w])(?:eval|exec|__import__)\s*\(|\bnew Function\b|\bsubprocess\b|\bos\.(?:system|popen)\b|\|\s*(?:ba|z)?sh\b`,
  ].join('|'),
);

export const mayUseNetwork = (code: string): boolean => NETWORK_CODE.test(code);

export const urlsIn = (text: string): string[] =>
  text.match(/\b(?:https?|ftps?|wss?|ssh|git):\/\/[^\s'"`)<>]+/gi) ?? [];

/** Whether a file is for people to read, so that a command in it is only mentioned. */
export const isProse = (path: string): boolean => /(?<!CMakeLists|requirements)\.(?:md|txt|rst|adoc)$/i.test(path);

/** The shell commands in a file, or in a piece of one, that is a shell script or tells a build what to run. */
export function commandsIn(path: string, content: string): string | undefined {
  const matching = (pattern: RegExp): string => Array.from(content.matchAll(pattern), ([, line]) => line).join('\n');
  if (/\.(?:ba|z)?sh$|(?:^|\/)\.(?:husky|githooks)\//.test(path) || /^#!.{0,40}sh\b/.test(content)) return content;
  if (/(?:^|\/)(?:(?:GNU)?makefile|justfile)$|\.mk$/i.test(path))
    return matching(/^(?:\t| {2,8})[@+-]?(.+)/gm).replaceAll('$(MAKE)', 'make');
  if (!/(?:^|\/)(?:package|composer)\.json$/.test(path)) return undefined;
  // An edit does not show which object it is in, so every value that reads like a command line counts.
  return matching(/"(?!description|author|license)[\w:.-]{1,80}": ?"([a-z.][\w./-]* (?:[^"\\]|\\.)+)"/g).replaceAll(
    '\\"',
    '"',
  );
}

const LOCAL_MODULES = named(`
  json sys os re math csv datetime time pathlib collections itertools functools statistics decimal random string
  textwrap hashlib base64 uuid glob shutil tomllib yaml pprint io ast platform sqlite3 zipfile gzip secrets
  fs path util crypto assert url readline zlib`);
const PYTHON_ESCAPE =
  /\b(?:eval|exec\w*|(?<!re\.)compile|getattr|globals|vars|system|popen|\w*spawn\w*|modules)\b|__(?!name__|version__)/;
const JAVASCRIPT_ESCAPE =
  /\b(?:fetch|WebSocket|EventSource|eval|Function|constructor|global(?:This)?|this|binding|dlopen|getBuiltinModule|mainModule|module|Bun|Deno|require|import|https?|http2|net|tls|dns|dgram|child_process|vm|cluster|worker_threads|inspector)\b|\\u|process\s*\[/;

function isLocalPython(code: string): boolean {
  const imports = code.matchAll(/\bfrom\s+([\w.]+)\s+import\b|\bimport\b([^;\n]*)/g);
  const modules = [...imports].flatMap(([, from, list = '']) => from ?? list.split(','));
  return !PYTHON_ESCAPE.test(code) && modules.every((name) => LOCAL_MODULES.has(/\w+/.exec(name)?.[0] ?? ''));
}

function isLocalJavaScript(code: string): boolean {
  const loads = /\b(?:require\(|import [\w\s{},*]{1,200} from )['"](?:node:)?([\w./-]+)['"]/g;
  const rest = code.replace(loads, (load, name: string) =>
    name.endsWith('.json') || LOCAL_MODULES.has(name.replace(/\/.*/, '')) ? '' : load,
  );
  return !JAVASCRIPT_ESCAPE.test(rest);
}

/** Whether an inline script plainly stays on the machine: it loads only modules that do, and makes no code. */
export function isLocalCode(interpreter: string, code: string): boolean {
  if (hasHole(code.replace(/`[^`]*`/g, (template) => template.replace(/\$\{(?!_\d)/g, '')))) return false;
  if (interpreter.startsWith('py')) return isLocalPython(code);
  if (/^(?:node|tsx|ts-node)/.test(interpreter)) return isLocalJavaScript(code);
  // One substitution, as sed would make it.
  return interpreter === 'perl' && /^s([/|#])(?:(?!\1|[@?]\{).|\\\1)*\1(?:(?!\1|@\{).|\\\1)*\1[gimsx]*;?$/s.test(code);
}
