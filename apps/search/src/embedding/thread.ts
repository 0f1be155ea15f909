export { embed as default } from '@capstan/embeddings';
