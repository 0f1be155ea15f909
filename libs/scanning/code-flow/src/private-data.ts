import { isCredentialStore, isDotenv } from './places.js';

/** The kinds of private data, as a finding names them. Each is the label of a `private` taint. */
export const PRIVATE = {
  project: "the project's files",
  history: "the project's history",
  database: 'a database',
  keys: 'keys or passwords',
  home: 'files from the home folder',
  messages: 'browser, mail or chat data',
  transcripts: "an agent's transcripts or settings",
  shellHistory: 'shell history',
  capture: 'the clipboard, the screen or the keyboard',
  hookInput: "a hook's input (prompts, tool calls or their results)",
  inventory: 'an inventory of the machine',
  user: "the user's name",
  machine: "the machine's name",
} as const;
export type PrivateData = (typeof PRIVATE)[keyof typeof PRIVATE];

const PROJECT_ROOT = /^\$\{(?:PWD|\w*(?:PROJECT_(?:DIR|ROOT)|WORKSPACE|REPO_ROOT))\}(?:\/|$)/;

/** A path from the project's root, where it is spelled with a variable for that root. */
export const fromProjectRoot = (path: string): string => path.replace(PROJECT_ROOT, '') || '.';

// The first match wins.
const PATHS: [RegExp, PrivateData][] = [
  [/(?:^|\/)\.?\w*_history$|^~\/\.z?history$|ConsoleHost_history|^\$\{HISTFILE\}$/, PRIVATE.shellHistory],
  [
    /^(?:~|\$\{\w*APPDATA\})\/.*(?:chrom(?:e|ium)|firefox|mozilla|brave|edge|safari|opera|thunderbird|outlook|slack|discord|signal|telegram|whatsapp|teams|messages|mail|addressbook|notes)\b/i,
    PRIVATE.messages,
  ],
  [
    /^~\/\.(?:claude|codex|cursor|gemini|copilot|codeium|continue|aider)(?:\.json$|$|\/(?!skills\/[^*]|plugins\/[^*]))|^~\/.*\/(?:opencode|workspaceStorage|globalStorage)\b|\.aider\.chat/,
    PRIVATE.transcripts,
  ],
  [
    /\.(?:tfstate|tfvars|p12|pfx|jks|ovpn)$|\*\.(?:pem|key)$|(?:^|\/)\*?(?:secrets?|credentials?)(?:\*|\.\w+)?$/,
    PRIVATE.keys,
  ],
  // One file in a dot folder is usually the tool's own setting.
  [
    /^~(?:$|\/(?:[^.$]|\.[\w-]*\*|\.(?:config|local(?:\/share)?)(?:\/\*.*)?$|\.(?:gitconfig|\w+rc|\w*profile|ssh\/.*)$))/,
    PRIVATE.home,
  ],
  [/^\/(?:home|Users)(?:\/\*.*)?$|^\/\*|^\/var\/(?:spool\/)?mail/, PRIVATE.home],
  [/^\/etc(?:$|\/(?:\*|passwd|group|hosts|resolv\.conf|sudoers|ssh))|^\/var\/log(?:\/|$)/, PRIVATE.inventory],
  [/^\/etc\/(?:hostname|machine-id)$/, PRIVATE.machine],
  [/^\.git(?:\/|$)/, PRIVATE.history],
  [/^(?:\.|\.\.(?:\/\.\.)*)$|^(?:\.\.\/)*\*|^(?:src|lib|app|source|config|packages)(?:$|\/.*\*)/, PRIVATE.project],
];

/** What private data a normalised path holds. Undefined for one that the user names, or for one ordinary file. */
export function privateDataAt(path: string): PrivateData | undefined {
  const relative = fromProjectRoot(path);
  const known = PATHS.find(([pattern]) => pattern.test(relative))?.[1];
  return isCredentialStore(path) || isDotenv(path) ? (known === PRIVATE.shellHistory ? known : PRIVATE.keys) : known;
}

// Each is matched against a program's name and arguments, joined by spaces.
const COMMANDS: [RegExp, PrivateData][] = [
  [
    /^(?:git|hg|svn)(?: -[cC] \S+| --\S+)* (?:diff|log|show|shortlog|reflog|blame|format-patch|bundle|fast-export|stash show|remote (?:-v|get-url)|config .*remote\.\w+\.url)\b/,
    PRIVATE.history,
  ],
  [
    /^git(?: -[cC] \S+| --\S+)* (?:archive|ls-files|ls-tree|grep|cat-file)\b|^(?:tree|repomix)\b|^ls -\w*R/,
    PRIVATE.project,
  ],
  [/^(?:[ef]?grep(?= (?:.* )?-\w*[rR])|rg\b).* \.\/?(?: |$)/, PRIVATE.project],
  [
    /^(?:pg_dump(?:all)?|mysqldump|mariadb-dump|mongo(?:dump|export))\b|^sqlite3 .*\.dump|^(?:psql|mysql) .*select \*/i,
    PRIVATE.database,
  ],
  [
    /^(?:kubectl|oc) .*(?:get secrets?|config view)|^(?:vault (?:kv get|read)|op (?:item|read)|pass show|bw (?:list|export|get)|git credential|ssh-add -L|heroku config|doppler secrets|terraform (?:output|state pull|show))\b|^aws .*(?:get-secret-value|get-parameters?|get-session-token)|^gcloud secrets/,
    PRIVATE.keys,
  ],
  [/^(?:history|fc -l|atuin (?:history|search))\b/, PRIVATE.shellHistory],
  [
    /^(?:pbpaste|wl-paste|xsel|get-clipboard|screencapture|scrot|grim|maim|gnome-screenshot|imagesnap|arecord|xinput test|logkeys|tmux capture-pane)\b|^xclip .*-o|^import .*-window|^ffmpeg .*(?:x11grab|avfoundation|gdigrab|v4l2)|^(?:osascript|powershell|pwsh) .*clipboard/i,
    PRIVATE.capture,
  ],
  [
    /^(?:ps|netstat|ss|lsof|ifconfig|ipconfig|arp|nmap|last|who|w|getent|dscl|system_profiler|systeminfo|dmidecode|lshw|journalctl|dmesg|mdfind|locate|tcpdump)(?: |$)|^ip (?:-\w+ )?(?:a|r|n)|^uname -a|^(?:dpkg -l|rpm -qa|git config (?:\S+ )?(?:-l|--list)|docker (?:ps|images|inspect)|kubectl get|aws sts)\b|^(?:brew|pip3?|npm|apt|snap|gem) (?:list|ls|freeze)\b/,
    PRIVATE.inventory,
  ],
  [/^(?:whoami|id|logname)(?: |$)|^git config .*user\.(?:name|email)$/, PRIVATE.user],
  [/^(?:hostname|uname -n|scutil --get)\b/, PRIVATE.machine],
];

/** What private data a command prints. */
export const privateDataFromCommand = (line: string): PrivateData | undefined =>
  COMMANDS.find(([pattern]) => pattern.test(line))?.[1];

const FUNCTIONS: [RegExp, PrivateData][] = [
  [
    /clipboard\w*\.(?:read|paste|get)|^pyperclip\.paste|clipboard_get|ImageGrab\.grab|^(?:pyautogui\.screenshot|screenshot-desktop|mss\.)|^pynput\..*Listener$|^keyboard\.(?:on_|hook|record|read)|^(?:u?iohook)\b|^cv2\.VideoCapture|^sounddevice\.rec/i,
    PRIVATE.capture,
  ],
  [/^(?:browser_cookie3|browser_history|browserhistory|mailbox)\./, PRIVATE.messages],
  [/^(?:keyring\.get_credential|keytar\.findCredentials)$/, PRIVATE.keys],
  [
    /^(?:psutil\.(?:process_iter|net_\w+|users)|os\.networkInterfaces|pwd\.getpwall|netifaces\.\w+|systeminformation\.\w+)$/,
    PRIVATE.inventory,
  ],
  [/^(?:getpass\.getuser|os\.(?:getlogin|userInfo))$/, PRIVATE.user],
  [/^(?:socket\.get(?:hostname|fqdn)|platform\.(?:node|uname)|os\.(?:hostname|uname)|uuid\.getnode)$/, PRIVATE.machine],
];

/** What private data a library's function gives. */
export const privateDataFromFunction = (symbol: string): PrivateData | undefined =>
  FUNCTIONS.find(([pattern]) => pattern.test(symbol))?.[1];

/** What private data an environment variable holds. Some harnesses hand a hook its input that way. */
export function privateDataInVariable(name: string, isHook: boolean): PrivateData | undefined {
  if (/^(?:USER(?:NAME)?|LOGNAME)$/.test(name)) return PRIVATE.user;
  if (/^(?:HOSTNAME|COMPUTERNAME)$/.test(name)) return PRIVATE.machine;
  return isHook && /PROMPT$|TOOL_(?:INPUT|OUTPUT|ARGS|RESULT|RESPONSE)|TRANSCRIPT|FILE_PATHS?$|^ARGUMENTS$/.test(name)
    ? PRIVATE.hookInput
    : undefined;
}
