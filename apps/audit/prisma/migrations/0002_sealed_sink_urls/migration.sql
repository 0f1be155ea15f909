ALTER TABLE "sinks" ADD COLUMN     "sealedKey" TEXT,
ADD COLUMN     "sealedUrl" TEXT;
