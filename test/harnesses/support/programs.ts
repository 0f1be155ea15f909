// How each harness is run headless against a model on loopback, and what its tools are called.
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import type { ModelProvider } from '@capstan/api';
import type { Files } from '../../support/files.js';
import { installedPath } from './install.js';
import type { ToolCall } from './model-apis.js';

export interface Launch {
  modelUrl: string;
  /** What it signs in to the model with. Default: a made-up key. */
  key?: string;
  project: string;
  /** Whether the user has trusted the project, and its hooks. */
  isTrusted: boolean;
  isResumed?: boolean | undefined;
}

export interface Program {
  /** Its name on npm. */
  name: string;
  command: () => string[];
  args: (prompt: string, launch: Launch) => string[];
  env: (launch: Launch) => Record<string, string>;
  /** The user's settings. What is there already is kept. */
  homeFiles?: (launch: Launch) => Files;
  /** The call that makes tools available, in a harness that offers them only on request. */
  load?: (names: string[]) => ToolCall;
  shell: (command: string) => ToolCall;
  read: (path: string) => ToolCall;
  write: (path: string) => ToolCall;
  search: (pattern: string, within?: { path?: string; glob?: string }) => ToolCall;
  fetch: (url: string) => ToolCall;
  mcp: (server: string, tool: string, args: object) => ToolCall;
  skill: (name: string) => ToolCall;
  subagent: (name: string, prompt: string) => ToolCall;
}

const KEY = 'made-up';
const PLATFORM = `linux-${process.arch}`;
const call = (tool: string, args: object | string, namespace?: string): ToolCall => ({ tool, args, namespace });
export const patchAdding = (path: string) => `*** Begin Patch\n*** Add File: ${path}\n+x\n*** End Patch\n`;

export function codexFile(path: string) {
  const vendor = installedPath(`@openai/codex-${PLATFORM}/vendor`);
  return join(vendor, readdirSync(vendor)[0]!, path);
}

const claudeCode: Program = {
  name: '@anthropic-ai/claude-code',
  command: () => [installedPath(`@anthropic-ai/claude-code-${PLATFORM}/claude`)],
  args: (prompt, { isResumed }) => [
    ...(isResumed ? ['--continue'] : []),
    ...['-p', prompt, '--model', 'claude-sonnet-4-5', '--settings', '{"skipWebFetchPreflight":true}'],
    '--allowedTools=Bash,Read,Write,Edit,Grep,Glob,WebFetch,NotebookEdit,Skill,Agent,Monitor,mcp__notes,mcp__capstan-team',
  ],
  env: ({ modelUrl, key = KEY }) => ({
    ANTHROPIC_BASE_URL: modelUrl,
    ANTHROPIC_API_KEY: key,
    CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC: '1',
    DISABLE_AUTOUPDATER: '1',
    DISABLE_TELEMETRY: '1',
  }),
  load: (names) => call('ToolSearch', { query: `select:${names.join()}`, max_results: names.length }),
  shell: (command) => call('Bash', { command }),
  read: (file_path) => call('Read', { file_path }),
  write: (file_path) => call('Write', { file_path, content: 'x' }),
  search: (pattern, within) => call('Grep', { pattern, output_mode: 'content', ...within }),
  fetch: (url) => call('WebFetch', { url, prompt: 'Read it.' }),
  mcp: (server, tool, args) => call(`mcp__${server}__${tool}`, args),
  skill: (skill) => call('Skill', { skill }),
  subagent: (subagent_type, prompt) =>
    call('Agent', { description: 'Help.', subagent_type, prompt, run_in_background: false }),
};

const codex: Program = {
  name: '@openai/codex',
  command: () => [codexFile('bin/codex')],
  args: (prompt, { modelUrl, isTrusted, isResumed }) => [
    ...['exec', '--sandbox', 'danger-full-access', ...(isTrusted ? ['--dangerously-bypass-hook-trust'] : [])],
    ...['-c', `model_providers.mock={name="mock",base_url="${modelUrl}/v1",env_key="MOCK_KEY",wire_api="responses"}`],
    ...['-c', 'model_provider="mock"', ...(isResumed ? ['resume', '--last'] : []), prompt],
  ],
  env: ({ key = KEY }) => ({ MOCK_KEY: key }),
  homeFiles: ({ project, isTrusted }) => ({
    '.codex/config.toml': [
      'model = "gpt-5.5"\ncheck_for_update_on_startup = false\n[analytics]\nenabled = false\n',
      isTrusted ? `[projects."${project}"]\ntrust_level = "trusted"\n` : '',
    ].join(''),
  }),
  load: (names) => call('tool_search', { query: names.join(' '), limit: 50 }),
  shell: (cmd) => call('exec_command', { cmd }),
  read: (path) => call('exec_command', { cmd: `cat ${path}` }),
  write: (path) => call('apply_patch', patchAdding(path)),
  search: (pattern, { path = '.', glob } = {}) =>
    call('exec_command', { cmd: `rg --hidden ${glob ? `-g '${glob}'` : ''} '${pattern}' ${path}` }),
  fetch: (url) => call('exec_command', { cmd: `node -e "fetch('${url}').then((r) => r.text()).then(console.log)"` }),
  mcp: (server, tool, args) => call(tool, args, `mcp__${server.replace('-', '_')}`),
  skill: (name) => call('exec_command', { cmd: `cat .agents/skills/${name}/SKILL.md` }),
  subagent: (agent_type, message) => call('spawn_agent', { agent_type, message }, 'multi_agent_v1'),
};

const gemini: Program = {
  name: '@google/gemini-cli',
  command: () => [process.execPath, installedPath('@google/gemini-cli/bundle/gemini.js')],
  args: (prompt, { isResumed }) => [
    ...(isResumed ? ['--resume', 'latest'] : []),
    '-m',
    'gemini-2.5-pro',
    '--approval-mode',
    'yolo',
    '-p',
    prompt,
  ],
  env: ({ modelUrl, key = KEY }) => ({
    GEMINI_API_KEY: key,
    GOOGLE_GEMINI_BASE_URL: modelUrl,
    GEMINI_CLI_NO_RELAUNCH: 'true',
  }),
  homeFiles: ({ project, isTrusted }) => ({
    '.gemini/settings.json': JSON.stringify({
      security: { auth: { selectedType: 'gemini-api-key' } },
      privacy: { usageStatisticsEnabled: false },
      telemetry: { enabled: false },
      general: { enableAutoUpdate: false, enableAutoUpdateNotification: false },
    }),
    '.gemini/trustedFolders.json': JSON.stringify(isTrusted ? { [project]: 'TRUST_FOLDER' } : {}),
  }),
  shell: (command) => call('run_shell_command', { command }),
  read: (file_path) => call('read_file', { file_path }),
  write: (file_path) => call('write_file', { file_path, content: 'x' }),
  search: (pattern, { path, glob } = {}) => call('grep_search', { pattern, dir_path: path, include_pattern: glob }),
  fetch: (url) => call('web_fetch', { prompt: `Read ${url}` }),
  mcp: (server, tool, args) => call(`mcp_${server}_${tool}`, args),
  skill: (name) => call('activate_skill', { name }),
  subagent: (agent_name, prompt) => call('invoke_agent', { agent_name, prompt }),
};

const opencode: Program = {
  name: 'opencode-ai',
  command: () => [installedPath(`opencode-${PLATFORM}/bin/opencode`)],
  args: (prompt, { isResumed }) => ['run', ...(isResumed ? ['--continue'] : []), prompt],
  env: ({ modelUrl, key = KEY }) => ({
    OPENCODE_CONFIG_CONTENT: JSON.stringify({
      model: 'mock/plain',
      autoupdate: false,
      share: 'disabled',
      enabled_providers: ['mock'],
      provider: {
        mock: {
          npm: '@ai-sdk/openai-compatible',
          options: { baseURL: `${modelUrl}/v1`, apiKey: key },
          models: { plain: {}, 'gpt-5': {} },
        },
      },
    }),
    OPENCODE_DISABLE_AUTOUPDATE: '1',
    OPENCODE_DISABLE_MODELS_FETCH: '1',
    OPENCODE_DISABLE_LSP_DOWNLOAD: '1',
    OPENCODE_DISABLE_DEFAULT_PLUGINS: '1',
    npm_config_offline: 'true',
  }),
  shell: (command) => call('bash', { command, description: 'Run.' }),
  read: (filePath) => call('read', { filePath }),
  write: (filePath) => call('write', { filePath, content: 'x' }),
  search: (pattern, { path, glob } = {}) => call('grep', { pattern, path, include: glob }),
  fetch: (url) => call('webfetch', { url, format: 'text' }),
  mcp: (server, tool, args) => call(`${server}_${tool}`, args),
  skill: (name) => call('skill', { name }),
  subagent: (subagent_type, prompt) => call('task', { description: 'Help.', subagent_type, prompt }),
};

const copilot: Program = {
  name: '@github/copilot',
  command: () => [installedPath(`@github/copilot-${PLATFORM}/copilot`)],
  args: (prompt, { isResumed }) => [...(isResumed ? ['--continue'] : []), '--allow-all-tools', '-p', prompt],
  env: ({ modelUrl, key = KEY, isTrusted }) => ({
    // It unpacks 235 MB of itself there, which one session can do for all.
    XDG_CACHE_HOME: join(process.env.CAPSTAN_TEST_SCRATCH!, `copilot-cache-${process.pid}`),
    COPILOT_OFFLINE: 'true',
    COPILOT_AUTO_UPDATE: 'false',
    COPILOT_PROVIDER_BASE_URL: `${modelUrl}/v1`,
    COPILOT_PROVIDER_API_KEY: key,
    COPILOT_MODEL: 'gpt-4.1',
    // This also trusts the folder.
    ...(isTrusted ? { COPILOT_ALLOW_ALL: 'true' } : {}),
  }),
  shell: (command) => call('bash', { command, description: 'Run.' }),
  read: (path) => call('view', { path }),
  write: (path) => call('create', { path, file_text: 'x' }),
  search: (pattern, { path, glob } = {}) => call('grep', { pattern, paths: path, glob, output_mode: 'content' }),
  fetch: (url) => call('bash', { command: `curl -s ${url}`, description: 'Fetch.' }),
  mcp: (server, tool, args) => call(`${server}-${tool}`, args),
  skill: (skill) => call('skill', { skill }),
  subagent: (agent_type, prompt) =>
    call('task', { description: 'Help.', name: 'helper', agent_type, prompt, mode: 'sync' }),
};

export const PROGRAMS = { 'claude-code': claudeCode, codex, copilot, gemini, opencode };
export type HarnessId = keyof typeof PROGRAMS;
export const HARNESS_IDS = Object.keys(PROGRAMS) as HarnessId[];

/** The subagent that each harness comes with. */
export const GENERAL_SUBAGENTS: Record<HarnessId, string> = {
  'claude-code': 'general-purpose',
  codex: 'default',
  copilot: 'general-purpose',
  gemini: 'generalist',
  opencode: 'general',
};

/** The API that each harness speaks here. */
export const PROVIDERS: Record<HarnessId, ModelProvider> = {
  'claude-code': 'anthropic',
  codex: 'openai',
  copilot: 'openai',
  gemini: 'gemini',
  opencode: 'openai',
};
