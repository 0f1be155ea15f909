export { embedIfSupported as default } from '@capstan/embeddings';
