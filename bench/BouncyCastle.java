// Bouncy Castle's side of bench/signatures.py. For each line "JOB REPEATS" that it reads, it does the job that many
// times, and answers with its own thread's CPU seconds (so not the compiler's or the collector's) and the result.
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.lang.management.ManagementFactory;
import java.math.BigInteger;
import java.util.HexFormat;
import java.util.Map;
import java.util.function.Supplier;
import org.bouncycastle.asn1.ua.DSTU4145NamedCurves;
import org.bouncycastle.asn1.ua.DSTU4145Params;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.digests.DSTU7564Digest;
import org.bouncycastle.crypto.digests.GOST3411Digest;
import org.bouncycastle.crypto.generators.DSTU4145KeyPairGenerator;
import org.bouncycastle.crypto.params.ECKeyGenerationParameters;
import org.bouncycastle.crypto.params.ECPublicKeyParameters;
import org.bouncycastle.crypto.signers.DSTU4145Signer;

public class BouncyCastle {
    public static void main(String[] arguments) throws Exception {
        byte[] megabyte = new byte[1_000_000];
        new java.util.Random(1).nextBytes(megabyte);
        System.out.println(HexFormat.of().formatHex(megabyte));
        Map<String, Supplier<String>> jobs = Map.of(
            "gost", () -> digest(new GOST3411Digest(defaultBoxes()), megabyte),
            "kupyna", () -> digest(new DSTU7564Digest(256), megabyte),
            "257", verification(6),
            "431", verification(9));
        var clock = ManagementFactory.getThreadMXBean();
        var input = new BufferedReader(new InputStreamReader(System.in));
        for (String line; (line = input.readLine()) != null; ) {
            String[] words = line.split(" ");
            String result = "";
            long began = clock.getCurrentThreadCpuTime();
            for (int left = Integer.parseInt(words[1]); left > 0; left--) result = jobs.get(words[0]).get();
            System.out.println((clock.getCurrentThreadCpuTime() - began) / 1e9 + " " + result);
        }
    }

    static byte[] defaultBoxes() {
        byte[] dke = DSTU4145Params.getDefaultDKE(), nibbles = new byte[128];
        for (int i = 0; i < 128; i++) nibbles[i] = (byte) (dke[i / 2] >> (i % 2 == 0 ? 4 : 0) & 15);
        return nibbles;
    }

    static String digest(Digest digest, byte[] data) {
        byte[] result = new byte[digest.getDigestSize()];
        digest.update(data, 0, data.length);
        digest.doFinal(result, 0);
        return HexFormat.of().formatHex(result);
    }

    // Prints a key, a digest and a signature for the other side. The key is reused, and with it its precomputed tables.
    static Supplier<String> verification(int curve) {
        var random = new java.security.SecureRandom();
        var generator = new DSTU4145KeyPairGenerator();
        generator.init(new ECKeyGenerationParameters(DSTU4145NamedCurves.getByOID(DSTU4145NamedCurves.getOIDs()[curve]), random));
        var pair = generator.generateKeyPair();
        byte[] digest = random.generateSeed(32);
        var signer = new DSTU4145Signer();
        signer.init(true, pair.getPrivate());
        BigInteger[] signature = signer.generateSignature(digest);
        var key = ((ECPublicKeyParameters) pair.getPublic()).getQ().normalize();
        System.out.printf("%s %s %s %x %x%n",
            HexFormat.of().formatHex(digest), key.getAffineXCoord(), key.getAffineYCoord(), signature[0], signature[1]);
        signer.init(false, pair.getPublic());
        return () -> String.valueOf(signer.verifySignature(digest, signature[0], signature[1]));
    }
}
