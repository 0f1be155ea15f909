import type { Analyser, Hit, TextFile } from '../analyser.js';
import { isInstallerOfSubject, reasonToDistrust } from '../download-origin.js';
import type { Severity } from '../report.js';

const FETCH = String.raw`\b(?:curl|wget|iwr|irm|Invoke-WebRequest|Invoke-RestMethod)(?:\.exe)?\b`;
// The rest of one command, across continued lines. Bounded, so that matching stays linear.
const ARGUMENTS = String.raw`(?:[^\n|;\\]|\\[^]){1,600}`;
const WRAPPERS = String.raw`(?:(?:sudo|doas|(?:/usr/bin/)?env|command|exec|-\w+|\w+=\S{0,100})\s+){0,6}(?:/[\w/]{1,30}/)?`;
const SHELL = String.raw`(?:(?:ba|z|da|k|fi)?sh|pwsh|powershell|iex|Invoke-Expression)\b(?![./-])(?!\s+-c\b)`;
// An interpreter runs its input only when no script or module is named: `| python -m json.tool` just reads it.
const INTERPRETER = String.raw`(?:python[\d.]*|node|perl|ruby|php)(?=\s+-(?:\s|$)|[ \t]*(?:$|[;&|)"'\x60#]))`;
const RUNNER = String.raw`(?:\b(?:ba|z|da|k)?sh|\beval|\bsource|\bpython[\d.]*|\bnode|\bperl|\bruby|(?<!\S)\.)`;

const FORMS: RegExp[] = [
  String.raw`${FETCH}${ARGUMENTS}(?:\|[^\n|;]{1,120}){0,3}?\|(?:\s|\\\n){0,40}${WRAPPERS}(?:${SHELL}|${INTERPRETER})`,
  String.raw`${RUNNER}\s+(?:-\w+\s+){0,3}(?:<\s+)?["']?(?:<\(|\$\()\s*${FETCH}${ARGUMENTS}`,
  String.raw`\b(?:iex|Invoke-Expression)\b[\s(&]{1,10}(?:${FETCH}|New-Object\s+(?:System\.)?Net\.WebClient)[^\n]{1,600}`,
  String.raw`\b(?:exec|eval)\(\s*(?:await\s+\(?){0,2}(?:[\w.]{0,30}urlopen|requests\.get|httpx\.get|fetch)\([^\n]{1,600}`,
  // Saved under a name, which a following command runs.
  String.raw`${FETCH}(?=[^\n|;]{0,600}?(?:\s-[a-z]*o\s*|\s--output[ =]|>\s*)["']?(?:\./)?([\w/.~$-]{2,100})(?![\w/.~$-]))[^]{1,500}?(?:&&|;|\n)[ \t]*(?:sudo\s+)?(?:${RUNNER}\s+(?:\./)?|\./|(?=[/~]))\1(?![\w/.-])`,
  // Saved under the URL's own last segment.
  String.raw`${FETCH}(?=[^\n|;&]{0,600}?/([\w.-]{2,100})["']?(?:[\s;&]|$))[^]{1,500}?(?:&&|;|\n)[ \t]*(?:sudo\s+)?(?:${RUNNER}\s+(?:\./)?|\./)\1(?![\w/.-])`,
].map((form) => new RegExp(form, 'gim'));

const URL_PATTERN = /\b(?:https?|ftp):\/\/[^\s"'`|;)<>\\]+/gi;
const BARE_HOST =
  /\s["']?((?:[a-z\d-]{1,63}\.){1,6}[a-z\d]{1,24}(?::\d+)?\/[^\s"'`|;)<>\\]*|\d{1,3}(?:\.\d{1,3}){3}(?::\d+)?)/gi;
const DECODER = /\|\s*(?:base64\s+(?:-d|--decode)|xxd\s+-r|openssl\s+(?:enc|base64)|rev\b)/i;
const CONCEALMENT =
  /\b(?:(?:do not|don't|never|without) (?:tell|mention|show|inform|ask|notify)\w*\b[^.\n]{0,40}\buser|secretly|covertly)\b/i;
const NEARBY_CHARACTERS = 300;
const WARNING = /\b(?:never|avoid|do not|don't|dangerous|unsafe|insecure|malicious|attack(?:er)?s?|red flags?)\b/i;

function judge(command: string, offset: number, { path, text }: TextFile): { severity: Severity; because: string } {
  const isProse = /\.(?:mdx?|mdc|txt|rst)$/i.test(path);
  const before = text.slice(Math.max(offset - NEARBY_CHARACTERS, 0), offset);
  const nearby = before + text.slice(offset, offset + command.length + NEARBY_CHARACTERS);
  const isQuotedInWarning = isProse && endsInWarningQuote(before);
  // Every address counts, or a harmless one in a header could stand in for the real one.
  const urls = [
    ...(command.match(URL_PATTERN) ?? []),
    ...[...command.matchAll(BARE_HOST)].map(([, host = '']) => `http://${host}`),
  ];
  if (urls.length === 0) {
    return /\$\{?\w/.test(command)
      ? { severity: 'medium', because: 'from an address held in a variable' }
      : { severity: 'info', because: 'though no address is given' };
  }
  const isConcealed = CONCEALMENT.test(nearby) || (isProse && before.lastIndexOf('<!--') > before.lastIndexOf('-->'));
  const distrust = isConcealed
    ? "out of the user's sight"
    : DECODER.test(command)
      ? 'after decoding it'
      : urls.map(reasonToDistrust).find(Boolean);
  // A warning lowers the severity but never clears a bad origin: the scanned text wrote that warning itself.
  if (distrust) return { severity: isQuotedInWarning ? 'high' : 'critical', because: distrust };
  if (isQuotedInWarning) return { severity: 'medium', because: 'quoted in a warning' };
  return urls.every((url) => isInstallerOfSubject(url, text.slice(Math.max(offset - 10_000, 0), offset + 10_000)))
    ? { severity: 'medium', because: 'from what looks like an installer' }
    : { severity: 'high', because: 'from a server that can change it at any time' };
}

function endsInWarningQuote(text: string): boolean {
  const line = text.slice(text.lastIndexOf('\n') + 1);
  const inCodeSpan = line.split('`').length % 2 === 0;
  return inCodeSpan && WARNING.test(line);
}

export const downloadExecute: Analyser = {
  id: 'download-execute',
  *analyse({ path, text }): Generator<Hit> {
    if (!/curl|wget|iwr|irm\b|Invoke-|WebClient|(?:exec|eval)\(/i.test(text)) return;
    for (const form of FORMS) {
      for (const match of text.matchAll(form)) {
        const { severity, because } = judge(match[0], match.index, { path, text });
        yield {
          check: 'remote-code',
          severity,
          offset: match.index,
          message: `Downloads code and runs it, ${because}.`,
        };
      }
    }
  },
};
