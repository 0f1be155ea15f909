import { hasHole, TYPED_LATER } from '@capstan/code-flow';
import { parsed } from '../command-hazards.js';
import { isLocalCode, isProse, mayUseNetwork, urlsIn } from './code.js';
import { ANYWHERE, opaque, toAddress, toProgram, type Invocation, type ProgramFlow } from './contact.js';
import { flowOfForge, flowOfGit } from './git.js';
import {
  BUILDS,
  escapeOf,
  INSTALL_VERBS,
  LOCAL,
  PACKAGE_MANAGERS,
  PROJECT_VERBS,
  PUBLISHES,
  REMOVE_VERBS,
} from './programs.js';

const SHELL = /^(?:(?:ba|z|da|k|a)?sh|source|\.|eval)$/;
const INTERPRETER = /^(?:python[\d.]*|py|node(?:js)?|tsx|ts-node|ruby|perl|php)$/;
const MANAGER_VALUES =
  '-C --prefix --dir --cwd -w --workspace --filter -F -r --requirement -e --editable --group --extra'.split(' ');
const NAMES_A_SOURCE = /^--(?:registry|(?:extra-)?index(?:-url)?|find-links|git|source|proxy|with|package|eval)(?:=|$)/;

// Statements that start a program, or connect to another server.
const LEAVES_DATABASE =
  /\\[!cgow]|\.(?:shell|system|once|output|import|read|load)\b|\b(?:program|system|pager|dblink\w*|load_extension|migrate|replicaof|slaveof|connect\w*)\b|(?:host\w*|service)=(?!localhost\b)/i;

const operandsOf = (args: string[], takesValue: string[] = [], stopAtOperand = false): string[] =>
  parsed(args, takesValue, { stopAtOperand }).operands.map(({ text }) => text);

/** A script among the project's files counts as its code. Any other could be anything. */
export function flowOfScript(line: Invocation, given: string): ProgramFlow {
  const path = given.replace('${PWD}/', './');
  if (/^\/[\w./@+-]+$/.test(path) && !path.includes('..') && !isProse(path)) {
    const own = ofProjectCode(line);
    return { ...own, contacts: [...(own.contacts ?? []), { ...toProgram(line), script: path }] };
  }
  const isInProject = !/^(?:[/~]|\.\.|\w+:)|\/\.\.\/|\s/.test(path) && !hasHole(path) && !isProse(path);
  return isInProject ? ofProjectCode(line) : opaque(line);
}

/** The project's code may do what it likes with an address or a command that it is handed. */
function ofProjectCode(line: Invocation): ProgramFlow {
  const isHandedCode = [...line.args, line.input].some((arg) => NAMES_A_SOURCE.test(arg) || mayUseNetwork(arg));
  const contacts = line.args.flatMap(urlsIn).map((url) => toAddress(url));
  return { runsProjectCode: true, contacts: isHandedCode ? [ANYWHERE] : contacts };
}

const ofBuild = (line: Invocation): ProgramFlow =>
  operandsOf(line.args, ['-c', '--config', '--configuration', '--profile', '--target', '-k', '-t']).some((word) =>
    PUBLISHES.test(word),
  )
    ? { contacts: [toProgram(line, false)] }
    : ofProjectCode(line);

/** For `npx` and its like, which run the rest of their command line. */
function ofRunner(line: Invocation, args: string[]): ProgramFlow {
  const [name, ...rest] = operandsOf(args, [], true);
  const own = args.slice(0, args.length - rest.length);
  if (name === undefined || own.some((arg) => NAMES_A_SOURCE.test(arg) || /^-[pc]$|^--call/.test(arg)))
    return opaque(line);
  const inner = { name, args: rest, input: line.input };
  if (/\.\w+$/.test(name) && !name.includes('@')) return flowOfScript(inner, name);
  // The tracer has not followed a shell's code here.
  return SHELL.test(name) ? opaque(line) : flowOfProgram(inner);
}

function ofPackageManager(line: Invocation): ProgramFlow {
  const { name, args } = line;
  const [verb = 'install', ...rest] = operandsOf(args, MANAGER_VALUES);
  const after = args.slice(args.indexOf(verb) + 1);
  if (name === 'uv' && verb === 'pip') return ofPackageManager({ ...line, name: 'pip', args: after });
  if (/^(?:exec|x|dlx)$/.test(verb) || (verb === 'run' && /^(?:uv|poetry|pipenv)$/.test(name)))
    return ofRunner(line, after);
  if (/^(?:config|set|env|source)$/.test(verb))
    return (rest.length > 1 && rest[0] !== 'get') || args.some((arg) => arg.includes('='))
      ? { reroutes: [ANYWHERE] }
      : {};
  if (REMOVE_VERBS.has(verb) || (verb === 'show' && name.startsWith('pip'))) return {};
  if (INSTALL_VERBS.has(verb)) {
    const packages = rest.filter((word) => !word.startsWith('.'));
    const own = ofProjectCode(line);
    // Such a package comes from a place that the command names, and not from the registry.
    const isElsewhere = args.includes('-i') || packages.some((word) => /:|^[^@].*\//.test(word) && name !== 'go');
    const registry = packages.length > 0 ? [toProgram({ name, args: [verb, ...after] }, false)] : [];
    return { ...own, contacts: [...(own.contacts ?? []), ...(isElsewhere ? [ANYWHERE] : registry)] };
  }
  // Yarn, pnpm and Bun run a project's script by its name alone.
  const isScript = /^(?:yarn|pnpm|bun)$/.test(name) && (BUILDS.has(verb) || /^\w+:[\w:-]+$/.test(verb));
  const isRemote = verb === 'run' && rest.some((word) => /^[\w-]+\.[\w.-]+\/.*@/.test(word));
  return (PROJECT_VERBS.has(verb) || isScript) && !isRemote ? ofBuild(line) : opaque(line);
}

function ofInterpreter(line: Invocation): ProgramFlow {
  const { name, args, input } = line;
  const inline = name.startsWith('py') ? ['-c'] : name === 'php' ? ['-r'] : ['-e', '-E', '--eval', '--print'];
  if (name.startsWith('node')) inline.push('-p');
  const moduleAt = name.startsWith('py') ? args.findIndex((arg) => !/^-[uBIsqO]+$/.test(arg)) : -1;
  if (args[moduleAt] === '-m')
    return flowOfProgram({ name: args[moduleAt + 1] ?? '', args: args.slice(moduleAt + 2), input });
  const options = parsed(args, [...inline, '-W', '-X'], { stopAtOperand: true });
  const [code, [file]] = [options.values(...inline).map(({ text }) => text), options.operands];
  if (code.length === 0 && file && file.text !== '-') return flowOfScript(line, file.text);
  if (code.length === 0 && options.has('--test')) return ofProjectCode(line);
  const text = code.length > 0 ? code.join('\n') : input;
  const loadsMore = options.has('-M', '--require', '--import');
  return text !== '' && !loadsMore && isLocalCode(name, text) ? {} : opaque(line);
}

/** The tracer follows a shell's code where it is written out, so each of its commands is looked at by itself. */
function ofShell(line: Invocation): ProgramFlow {
  const options = parsed(line.args, ['-o', '-O'], { stopAtOperand: true });
  const first = options.operands[0]?.text;
  if (options.has('-n')) return {};
  if (line.name === 'eval' || options.has('-c'))
    return line.args.some((arg) => /^\s*\$\{\w+\}\s*$/.test(arg)) ? opaque(line) : {};
  if (first !== undefined && first !== '-' && !options.has('-s')) return flowOfScript(line, first);
  return line.input === '' || line.input === TYPED_LATER || hasHole(line.input) ? opaque(line) : {};
}

function ofContainers(line: Invocation): ProgramFlow {
  const words = operandsOf(line.args, ['-f', '--file', '-p', '--profile', '--env-file']).join(' ');
  const command = line.name === 'docker-compose' ? `compose ${words}` : words;
  if (line.args.some((arg) => /^(?:-H|--(?:host|context|push|output|cache-to))/.test(arg))) return opaque(line);
  if (/^(?:compose (?:exec|run)|exec) /.test(command)) {
    const own = line.args.slice(line.args.findIndex((arg) => /^(?:exec|run)$/.test(arg)) + 1);
    const [, ...inner] = operandsOf(own, ['-e', '--env', '-u', '--user', '-w', '--workdir'], true);
    return own.some((arg) => arg.startsWith('--entrypoint')) ? opaque(line) : ofRunner(line, inner);
  }
  if (/^(?:compose )?(?:ps|logs|images|down|stop|rm|rmi|kill|version|info|inspect|config)\b/.test(command)) return {};
  return /^(?:compose )?(?:build|up|start|restart)\b/.test(command) ? ofProjectCode(line) : opaque(line);
}

function ofDatabaseClient(line: Invocation): ProgramFlow {
  const { name, args, input } = line;
  const options = parsed(args, ['-h', '--host']);
  if ([...args, input].some((text) => hasHole(text) || LEAVES_DATABASE.test(text))) return opaque(line);
  const hosts = name === 'sqlite3' ? [] : options.values('-h', '--host').map(({ text }) => text);
  const contacts = [...hosts, ...args.filter((arg) => /^\w+:\/\//.test(arg))].map((address) => toAddress(address));
  // A file of statements can start programs.
  return { contacts, runsProjectCode: options.has('-f', '--file', '-init') };
}

/** What a program does with the network, from its command line. */
export function flowOfProgram(line: Invocation): ProgramFlow {
  const { name, args } = line;
  if (LOCAL.has(name) && name !== 'eval') return args.some((arg) => escapeOf(name).test(arg)) ? opaque(line) : {};
  if (name === 'git' && args[0] === 'bisect' && args[1] === 'run') return ofRunner(line, args.slice(2));
  if (name === 'git') return flowOfGit(line);
  if (/^(?:psql|mysql|mariadb|sqlite3|redis-cli)$/.test(name)) return ofDatabaseClient(line);
  if (name === 'gh' || name === 'glab') return flowOfForge(line);
  if (args.length === 1 && /^--(?:version|help)$/.test(args[0] ?? '') && !hasHole(name)) return {};
  if (SHELL.test(name)) return ofShell(line);
  if (INTERPRETER.test(name)) return ofInterpreter(line);
  if (BUILDS.has(name)) return ofBuild(line);
  if (PACKAGE_MANAGERS.has(name)) return ofPackageManager(line);
  if (/^(?:npx|bunx|uvx)$/.test(name)) return ofRunner(line, args);
  if (/^(?:docker|podman|docker-compose)$/.test(name)) return ofContainers(line);
  return /^(?:terraform|tofu)$/.test(name) && /^(?:fmt|validate)$/.test(args[0] ?? '') ? {} : opaque(line);
}
