// A route that asks Capstan about its own callers, with an enforcer's key.
//   CAPSTAN_URL=… CAPSTAN_TOKEN=… node examples/sdk/fastify-route.js
import { ActionDenied, Capstan } from 'capstan/sdk';
import Fastify from 'fastify';

const capstan = new Capstan();
const app = Fastify();

const refund = capstan.guard(({ body }) => ({ refunded: body.amount }), {
  request: ({ headers, body }) => ({
    // This stands for your own sign-in. Never take a name from a header that the caller can set.
    principal: { type: 'Client', id: headers['x-user'] ?? 'anonymous' },
    action: 'call_tool',
    resource: { type: 'Tool', id: 'refund' },
    context: { arguments: body },
  }),
});

app.post('/refunds', refund);
app.setErrorHandler((error, _request, reply) =>
  reply.code(error instanceof ActionDenied ? 403 : (error.statusCode ?? 503)).send({ error: error.message }),
);

console.log(await app.listen({ host: '127.0.0.1', port: Number(process.env.PORT ?? 0) }));
