// Makes vectors.json with Bouncy Castle 1.72:  java -cp /usr/share/java/bcprov.jar Vectors.java > vectors.json
import java.math.BigInteger;
import java.security.SecureRandom;
import java.util.ArrayList;
import java.util.HexFormat;
import java.util.List;
import org.bouncycastle.asn1.ua.DSTU4145NamedCurves;
import org.bouncycastle.asn1.ua.DSTU4145Params;
import org.bouncycastle.asn1.ua.DSTU4145PointEncoder;
import org.bouncycastle.crypto.Digest;
import org.bouncycastle.crypto.digests.DSTU7564Digest;
import org.bouncycastle.crypto.digests.GOST3411Digest;
import org.bouncycastle.crypto.params.ECDomainParameters;
import org.bouncycastle.crypto.params.ECPrivateKeyParameters;
import org.bouncycastle.crypto.params.ParametersWithRandom;
import org.bouncycastle.crypto.signers.DSTU4145Signer;
import org.bouncycastle.math.ec.ECPoint;

public class Vectors {
    static final HexFormat HEX = HexFormat.of();
    // Around each block size, and where Kupyna's padding spills into another block.
    static final int[] LENGTHS = {0, 1, 31, 32, 33, 51, 52, 63, 64, 65, 115, 116, 127, 128, 129, 8200};
    static SecureRandom random;

    public static void main(String[] arguments) throws Exception {
        random = SecureRandom.getInstance("SHA1PRNG");
        random.setSeed(4145);
        byte[] otherDke = bytes(64);
        List<String> digests = new ArrayList<>(), signatures = new ArrayList<>();
        // Bytes of all ones make every sum carry.
        for (byte[] pattern : List.of(bytes(11), new byte[] {-1})) {
            for (int length : pattern.length > 1 ? LENGTHS : new int[] {256}) {
                digests.add(digest("gost", gost(DSTU4145Params.getDefaultDKE()), pattern, length));
                digests.add(digest("gost-other-dke", gost(otherDke), pattern, length));
                for (int bits : new int[] {256, 384, 512})
                    digests.add(digest("kupyna-" + bits, new DSTU7564Digest(bits), pattern, length));
            }
        }
        var oids = DSTU4145NamedCurves.getOIDs();
        for (int curve = 0; curve < oids.length; curve++) {
            // Real keys use curves 6 and 9, so those also get a digest longer than the field, and one of zero.
            boolean isUsed = curve == 6 || curve == 9;
            for (byte[] digest : isUsed ? List.of(bytes(32), bytes(64), new byte[32]) : List.of(bytes(32)))
                signatures.add(signature(curve, DSTU4145NamedCurves.getByOID(oids[curve]), digest));
        }
        System.out.printf("{\n\"other_dke\": \"%s\",\n\"digests\": [\n%s\n],\n\"signatures\": [\n%s\n]\n}\n",
            HEX.formatHex(otherDke), String.join(",\n", digests), String.join(",\n", signatures));
    }

    static byte[] bytes(int count) {
        byte[] result = new byte[count];
        random.nextBytes(result);
        return result;
    }

    static Digest gost(byte[] dke) {
        byte[] nibbles = new byte[128];
        for (int i = 0; i < 128; i++) nibbles[i] = (byte) (dke[i / 2] >> (i % 2 == 0 ? 4 : 0) & 15);
        return new GOST3411Digest(nibbles);
    }

    // The message is the pattern, repeated and cut to the length.
    static String digest(String name, Digest digest, byte[] pattern, int length) {
        for (int i = 0; i < length; i++) digest.update(pattern[i % pattern.length]);
        byte[] result = new byte[digest.getDigestSize()];
        digest.doFinal(result, 0);
        return String.format("{\"name\": \"%s\", \"pattern\": \"%s\", \"length\": %d, \"digest\": \"%s\"}",
            name, HEX.formatHex(pattern), length, HEX.formatHex(result));
    }

    static String signature(int index, ECDomainParameters curve, byte[] digest) {
        BigInteger secret = new BigInteger(curve.getN().bitLength() - 1, random);
        ECPoint key = curve.getG().multiply(secret).negate().normalize();
        var signer = new DSTU4145Signer();
        signer.init(true, new ParametersWithRandom(new ECPrivateKeyParameters(secret, curve), random));
        BigInteger[] signature = signer.generateSignature(digest);
        return String.format(
            "{\"curve\": %d, \"digest\": \"%s\", \"secret\": \"%x\", \"packed\": \"%s\", "
                + "\"x\": \"%s\", \"y\": \"%s\", \"r\": \"%x\", \"s\": \"%x\"}",
            index, HEX.formatHex(digest), secret, HEX.formatHex(DSTU4145PointEncoder.encodePoint(key)),
            key.getAffineXCoord(), key.getAffineYCoord(), signature[0], signature[1]);
    }
}
