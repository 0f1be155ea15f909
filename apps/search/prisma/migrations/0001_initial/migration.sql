CREATE TABLE "embeddings" (
    "workspace" TEXT NOT NULL,
    "model" TEXT NOT NULL,
    "textDigest" TEXT NOT NULL,
    "vector" BYTEA NOT NULL,

    CONSTRAINT "embeddings_pkey" PRIMARY KEY ("workspace","model","textDigest")
);

CREATE TABLE "lessons" (
    "sequence" BIGSERIAL NOT NULL,
    "workspace" TEXT NOT NULL,
    "model" TEXT NOT NULL,
    "ref" TEXT NOT NULL,
    "tool" TEXT NOT NULL,
    "principal" TEXT NOT NULL,
    "vector" BYTEA NOT NULL,

    CONSTRAINT "lessons_pkey" PRIMARY KEY ("sequence")
);

CREATE INDEX "lessons_workspace_ref_principal_idx" ON "lessons"("workspace", "ref", "principal");
