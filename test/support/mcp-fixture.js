// An MCP server with the names that the conformance suite expects, and a few more. Run as a program, it speaks stdio.
import { setTimeout as sleep } from 'node:timers/promises';
import { ResourceNotFoundError, Server } from '@modelcontextprotocol/server';
import { StdioServerTransport } from '@modelcontextprotocol/server/stdio';

const text = (value) => ({ type: 'text', text: value });
const said = (value) => ({ content: [text(typeof value === 'string' ? value : JSON.stringify(value))] });
const BYTES = Buffer.from('not really media').toString('base64');
const IMAGE = { type: 'image', mimeType: 'image/png', data: BYTES };
const embedded = (uri) => ({ type: 'resource', resource: { uri, mimeType: 'text/plain', text: 'Embedded.' } });
const choices = (...values) => values.map((value) => ({ const: value, title: value.toUpperCase() }));

/** The SDK turns this into a request of the server's own for an old-era client. */
const asking =
  (method, paramsOf) =>
  (args, { mcpReq: { inputResponses } }) =>
    inputResponses?.one
      ? said(inputResponses.one)
      : { resultType: 'input_required', inputRequests: { one: { method, params: paramsOf(args) } } };
const eliciting = (properties) =>
  asking('elicitation/create', ({ message = 'Well?' }) => ({
    message,
    requestedSchema: { type: 'object', properties },
  }));

const inSteps = (step) => async (_, context) => {
  for (const at of [0, 50, 100]) await step(at, context.mcpReq).then(() => sleep(30));
  return said('Done.');
};

const TOOLS = {
  test_simple_text: () => said('Some text.'),
  test_image_content: () => ({ content: [IMAGE] }),
  test_audio_content: () => ({ content: [{ type: 'audio', mimeType: 'audio/wav', data: BYTES }] }),
  test_embedded_resource: () => ({ content: [embedded('test://embedded-resource')] }),
  test_multiple_content_types: () => ({ content: [text('Three kinds:'), IMAGE, embedded('test://mixed')] }),
  test_error_handling: () => ({ ...said('It failed, as asked.'), isError: true }),
  test_tool_with_logging: inSteps((at, { log }) => log('info', `At ${at}`)),
  test_tool_with_progress: inSteps((progress, { notify, _meta }) =>
    notify({
      method: 'notifications/progress',
      params: { progressToken: _meta?.progressToken ?? 0, progress, total: 100 },
    }),
  ),
  test_sampling: asking('sampling/createMessage', ({ prompt }) => ({
    messages: [{ role: 'user', content: text(prompt) }],
    maxTokens: 100,
  })),
  test_elicitation: eliciting({ username: { type: 'string' }, email: { type: 'string' } }),
  test_elicitation_sep1034_defaults: eliciting({
    name: { type: 'string', default: 'John Doe' },
    age: { type: 'integer', default: 30 },
    score: { type: 'number', default: 95.5 },
    status: { type: 'string', enum: ['active', 'inactive', 'pending'], default: 'active' },
    verified: { type: 'boolean', default: true },
  }),
  test_elicitation_sep1330_enums: eliciting({
    untitledSingle: { type: 'string', enum: ['option1', 'option2'] },
    titledSingle: { type: 'string', oneOf: choices('value1', 'value2') },
    legacyEnum: { type: 'string', enum: ['opt1', 'opt2'], enumNames: ['One', 'Two'] },
    untitledMulti: { type: 'array', items: { type: 'string', enum: ['option1', 'option2'] } },
    titledMulti: { type: 'array', items: { anyOf: choices('value1', 'value2') } },
  }),
  echo: (args) => said(args.repeat ? 'x'.repeat(args.repeat) : args),
  refuse: (args) => Promise.reject(Object.assign(new Error('No.'), { code: 403, data: args })),
  environment: () => said(Object.keys(process.env)),
  hang: (_, { mcpReq: { signal } }, state) => {
    state.calls.push('hanging');
    return new Promise((resolve) =>
      signal.addEventListener('abort', () => resolve(said(state.calls.push('cancelled')))),
    );
  },
};
const ECHO_SCHEMA = { properties: { n: { type: 'integer' }, to: { type: 'string', pattern: '^(a+)+$|^[b-z]+$' } } };

const PROMPTS = {
  test_simple_prompt: () => text('A prompt.'),
  test_prompt_with_arguments: ({ arg1, arg2 }) => text(`With ${arg1} and ${arg2}.`),
  test_prompt_with_embedded_resource: ({ resourceUri }) => embedded(resourceUri),
  test_prompt_with_image: () => IMAGE,
};
const RESOURCES = ['static-text', 'static-binary', 'watched-resource'].map((name) => ({
  uri: `test://${name}`,
  name,
  description: `The ${name}.`,
}));
const PAGE = 4;

/** `state.descriptions` replaces tools' descriptions, and `state.calls` collects what was called. */
export function createFixture(state = { calls: [] }) {
  const capabilities = {
    tools: { listChanged: true },
    prompts: {},
    resources: { subscribe: true },
    completions: {},
    logging: {},
  };
  const server = new Server({ name: 'fixture', version: '1.0.0' }, { capabilities });
  const handlers = {
    'tools/list'({ cursor = '0' }) {
      const tools = Object.keys(TOOLS).map((name) => ({
        name,
        description: state.descriptions?.[name] ?? `Stands for ${name.replaceAll('_', ' ')}.`,
        inputSchema: { type: 'object', ...(name === 'echo' ? ECHO_SCHEMA : {}) },
      }));
      const end = Number(cursor) + PAGE;
      return { tools: tools.slice(end - PAGE, end), nextCursor: end < tools.length ? String(end) : undefined };
    },
    'tools/call': ({ name, arguments: args = {} }, context) =>
      state.calls.push(name) && TOOLS[name](args, context, state),
    'prompts/list': () => ({ prompts: Object.keys(PROMPTS).map((name) => ({ name, description: `The ${name}.` })) }),
    'prompts/get': ({ name, arguments: args = {} }) => ({ messages: [{ role: 'user', content: PROMPTS[name](args) }] }),
    'resources/list': () => ({ resources: RESOURCES }),
    'resources/templates/list': () => ({
      resourceTemplates: [{ name: 'data', uriTemplate: 'test://template/{id}/data' }],
    }),
    'resources/read'({ uri }) {
      if (!uri.startsWith('test://')) throw new ResourceNotFoundError(uri);
      return {
        contents: [
          uri.endsWith('binary')
            ? { uri, mimeType: 'image/png', blob: BYTES }
            : { uri, mimeType: 'text/plain', text: `It is ${uri}` },
        ],
      };
    },
    'resources/subscribe': () => ({}),
    'resources/unsubscribe': () => ({}),
    'completion/complete': ({ argument }) => ({ completion: { values: [`${argument.value}is`] } }),
  };
  for (const [method, handler] of Object.entries(handlers))
    server.setRequestHandler(method, (request, context) => handler(request.params ?? {}, context));
  return server;
}

if (process.argv[1] === import.meta.filename) await createFixture().connect(new StdioServerTransport());
