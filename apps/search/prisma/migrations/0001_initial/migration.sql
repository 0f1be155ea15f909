CREATE TABLE "embeddings" (
    "workspace" TEXT NOT NULL,
    "model" TEXT NOT NULL,
    "textDigest" TEXT NOT NULL,
    "vector" BYTEA NOT NULL,

    CONSTRAINT "embeddings_pkey" PRIMARY KEY ("workspace","model","textDigest")
);
