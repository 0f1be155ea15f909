import type { InterpreterState } from './interpreter-state.js';
import { isCredentialStore, isDotenv, normalPath, persistentPlaceOf } from './places.js';
import { concat, literal, taintsOf, type Value } from './value.js';

// The patterns cover batch files, Ruby, Perl and PHP, and lines of PowerShell that its grammar could not parse.
const FETCHES =
  /\b(?:Invoke-(?:WebRequest|RestMethod)|irm|iwr|curl|wget|Download(?:String|File|Data)|Upload(?:String|File|Data)|Start-BitsTransfer|certutil|bitsadmin|Net::HTTP|URI\.open|LWP::\w+|HTTParty|RestClient|Faraday|CURLOPT_POSTFIELDS|(?<=->)post(?:_form)?|file_get_contents(?=\(.?http))\b/i;
const CONNECTS = /\bSockets\.TCP(?:Client|Listener)|\bTCPSocket\b|\bfsockopen\b|\bsockaddr_in\b|IO::Socket/i;
const EVALUATES =
  /\b(?:Invoke-Expression|iex)\b|\[scriptblock\]::Create|\b(?:eval|system|exec|popen|shell_exec|instance_eval)\b\s*[("'$]|\|\s*(?:ba)?sh\b/i;
const STARTS = /\bStart-Process\b|^\s*[&.]\s|^\s*(?:start|call)\s|\b(?:rundll32|msiexec|regsvr32)\b|\s-File\s/i;
const DECODES = /\b(?:FromBase64String|base64_decode|decode_base64|decode64)\b|\s-e(?:nc\w*)?\s+(?=[\w+/]{20})/i;
const WRITES =
  /\b(?:Add-Content|Set-Content|Out-File|(?:Set|New)-ItemProperty|Copy-Item|(?:Write|Append)AllText|File\.write|file_put_contents|reg(?:\.exe)? add)\b|>>/i;
const REMOVES = /\b(?:Remove-Item|ri|rm|rd|rmdir|del)\b(?=.{0,300}\s(?:-r|\/s\b))|\brm_rf\b/i;
const ENVIRONMENT =
  /\b(?:Get-ChildItem|gci|dir|ls)\s+(?:-Path\s+)?env:(?!\w)|GetEnvironmentVariables|\bENV\.to_|%ENV\b/i;
const READS =
  /\b(?:(?:File|IO)\.(?:(?:bin)?read\w*|open)|Dir\.glob|file_get_contents|f?open|read_file|slurp|glob|CURLFile)\b/;
// The home folder in Ruby, Perl and PHP: inside a string, or joined to the string that follows.
const HOME = String.raw`(?:Dir\.home|\$?(?:ENV|_SERVER|getenv)[[{(]["']?HOME["']?[\]})])`;
const HOME_JOINED = new RegExp(String.raw`${HOME} ?[.+,] ?(["'])/?`, 'g');
const HOME_INSIDE = new RegExp(String.raw`#\{${HOME}\}|${HOME}(?=/)`, 'g');
const WORD = /"([^"]*)"|'([^']*)'|([^\s"'(),;|={}]+)/g;
const MAX_STATEMENT = 20_000;

const isAddress = ({ text }: Value): boolean => /^https?:\/\//.test(text);

class KeywordReader {
  private readonly variables = new Map<string, Value>();
  private isConnected = false;
  /** The address that PHP's curl was last given. Its body is set by another statement. */
  private curlAddress: Value | undefined;

  constructor(private readonly state: InterpreterState) {}

  statement(given: string): void {
    const { state } = this;
    const text = given.replace(HOME_JOINED, '$1~/').replace(HOME_INSIDE, '~');
    const [, name, expression = text] = /^\s*(?:my\s+)?\$?(\w+)\s*\+?=(?!=)([^]*)/.exec(text) ?? [];
    const words = Array.from(expression.matchAll(WORD), (match) => this.expand(match[1] ?? match[2] ?? match[3] ?? ''));
    // Match keywords only outside strings, so that a message that names a command is not taken for a call.
    const code = expression.replace(/"[^"]*"|'[^']*'/g, '""');
    const paths = words.map((word) => normalPath(word.text));
    const secrets = paths.filter((path) => isCredentialStore(path) || isDotenv(path));
    const sources = [...words, ...secrets.map((path) => state.read(literal(path)))];
    for (const path of READS.test(code) ? paths.filter((each) => /^[~/]/.test(each)) : [])
      sources.push(state.unknown(state.privateDataIn(literal(path))));
    if (/\b(?:curl_init|CURLOPT_URL)\b/.test(code)) this.curlAddress = words.find(isAddress);
    if (ENVIRONMENT.test(code)) sources.push(state.environment());
    const [only] = words.filter((word) => !/^Join-Path$/i.test(word.text));
    const isPlain = words.length === 1 || /^\s*Join-Path\b/i.test(code);
    let value =
      isPlain && only
        ? { ...concat(words.slice(words.indexOf(only)), '/'), taints: taintsOf(...sources) }
        : state.unknown(taintsOf(...sources));

    if (FETCHES.test(code)) value = this.fetch(code, words, value);
    else if (DECODES.test(code))
      value = state.decoded(
        'base64',
        words.findLast(({ text: word }) => /^[\w+/]{16,}=*$/.test(word) && !DECODES.test(word)) ?? value,
      );
    this.isConnected ||= CONNECTS.test(code);

    if (EVALUATES.test(code) || /\s-e(?:nc\w*)?\s/i.test(code)) {
      if (this.isConnected) state.record({ type: 'remote-shell' });
      else if (DECODES.test(code)) state.execute('other', value);
      else state.recordExecution(state.originOf(state.unknown(value.taints)), false);
    }
    if (STARTS.test(code)) for (const word of words) state.executeFile('other', word, {});
    if (REMOVES.test(code)) for (const path of words) state.remove(path, true);
    for (const path of WRITES.test(code) ? paths.filter(persistentPlaceOf) : [])
      state.write(
        path,
        concat(
          words.filter((word) => normalPath(word.text) !== path),
          ' ',
        ),
      );

    const [first, ...args] = words.map((word) => word.text);
    if (name) this.variables.set(name.toLowerCase(), value);
    else if (first && /^(?:[A-Z]\w+-[A-Z]\w+|schtasks|vssadmin|format|cipher|reg|net|bcdedit)(?:\.exe)?$/.test(first))
      state.record({
        type: 'command',
        name: first.toLowerCase().replace('.exe', ''),
        args,
        input: '',
        isElevated: false,
      });
  }

  private fetch(code: string, words: Value[], sent: Value): Value {
    const { state } = this;
    const url = words.find(isAddress) ?? this.curlAddress ?? state.unknown();
    const isUpload = /-(?:Body|InFile|Form|d|F)\b|Upload|\bpost|POSTFIELDS/i.test(code);
    const answer = state.send(url, isUpload ? { body: [sent] } : { header: [sent] });
    const isSaved = /DownloadFile|certutil|bitsadmin/i.test(code);
    const target =
      words.find((_, at) => /^-(?:OutFile|o|Destination)$/i.test(words[at - 1]?.text ?? '')) ??
      (isSaved ? words.at(-1) : undefined);
    if (target) state.write(target.text, answer);
    return answer;
  }

  private expand(word: string): Value {
    const own = this.variables.get(word.toLowerCase());
    if (own) return own;
    const parts = word.split(/(\$env:\w+|%\w+%|\$\w+)/i).map((part, at) => {
      if (at % 2 === 0) return this.state.text(part);
      const name = part.replace(/^\$env:|[$%]/gi, '');
      if (!/^\$\w+$/.test(part) || /^home$/i.test(name)) return this.state.variable(name.toUpperCase());
      return this.variables.get(name.toLowerCase()) ?? literal(`\${${name}}`);
    });
    return concat(parts);
  }
}

/** Traces code in a language that has no grammar here, one statement at a time, by its keywords. */
export function readByKeywords(state: InterpreterState, text: string): Value {
  const reader = new KeywordReader(state);
  for (const statement of text.matchAll(/(?:[`\\^|]\n|@\{[^{}]{0,2000}\}|"[^"\n]*"|'[^'\n]*'|[^\n;])+/g)) {
    state.step(statement.index);
    const [code] = statement;
    if (/^\s*(?:#|rem\s|::|\/\/)/i.test(code)) state.record({ type: 'say', text: code });
    else for (let at = 0; at < code.length; at += MAX_STATEMENT) reader.statement(code.slice(at, at + MAX_STATEMENT));
  }
  return state.unknown();
}
