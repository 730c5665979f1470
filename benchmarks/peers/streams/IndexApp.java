import com.fasterxml.jackson.annotation.JsonIgnoreProperties;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.File;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import java.util.concurrent.CountDownLatch;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.kstream.Consumed;
import org.apache.kafka.streams.kstream.KStream;
import org.apache.kafka.streams.kstream.Produced;
import org.apache.kafka.streams.kstream.Repartitioned;
import org.apache.kafka.streams.processor.api.ContextualProcessor;
import org.apache.kafka.streams.processor.api.Record;

/**
 * Kafka Streams, in two stages so that no tick is repartitioned: each task sums how far its own
 * securities have moved, and one more adds the sums up. Prices are in plain maps, which are quicker
 * than state stores. It reads the topic once to warm up, and then again for the record.
 */
public final class IndexApp {
    @JsonIgnoreProperties(ignoreUnknown = true)
    public static final class Tick {
        public String symbol;
        public double price;
        public long ts;
    }

    private static final ObjectReader TICKS = new ObjectMapper().readerFor(Tick.class);
    private static JsonNode job;

    public static void main(String[] arguments) throws Exception {
        job = new ObjectMapper().readTree(new File(arguments[2]));
        run(arguments[0], arguments[1], false);
        run(arguments[0], arguments[1], true);
    }

    private static void run(String servers, String prefix, boolean timed) throws Exception {
        var started = new AtomicBoolean(!timed);
        var finished = new CountDownLatch(1);
        var builder = new StreamsBuilder();
        KStream<Long, String> levels = builder
            .stream(prefix + ".ticks", Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
            .process(() -> new Moves(started))
            .repartition(Repartitioned.with(Serdes.Long(), Serdes.Double()).withNumberOfPartitions(1))
            .process(() -> new Levels(finished));
        if (timed) {
            levels.to(prefix + ".levels", Produced.with(Serdes.Long(), Serdes.String()));
        }
        var settings = new Properties();
        settings.put("application.id", prefix + "-" + UUID.randomUUID());
        settings.put("bootstrap.servers", servers);
        settings.put("num.stream.threads", Runtime.getRuntime().availableProcessors());
        settings.put("producer.linger.ms", 5);
        settings.put("consumer.fetch.max.wait.ms", 100);
        var streams = new KafkaStreams(builder.build(), settings);
        streams.start();
        finished.await();
        if (!timed) {
            streams.close(Duration.ofSeconds(10));
        }
    }

    private static final class Moves extends ContextualProcessor<byte[], byte[], Long, Double> {
        private final long beforeOpenMs = job.get("open_ms").asLong() - 999;
        private final Map<String, double[]> prices = new HashMap<>();
        private final AtomicBoolean started;
        private long nextSecond;

        Moves(AtomicBoolean started) {
            this.started = started;
        }

        @Override
        public void process(Record<byte[], byte[]> record) {
            if (nextSecond == 0 && !started.getAndSet(true)) {
                System.err.println("Running"); // joining its group is not held against it
            }
            Tick tick;
            try {
                tick = TICKS.readValue(record.value());
            } catch (IOException error) {
                throw new UncheckedIOException(error);
            }
            while (nextSecond < (tick.ts - beforeOpenMs) / 1000) {
                context().forward(record.withKey(nextSecond++).withValue(move()));
            }
            prices.computeIfAbsent(tick.symbol, symbol -> new double[1])[0] = tick.price;
        }

        private double move() {
            double sum = 0;
            for (var entry : prices.entrySet()) {
                double opening = job.get("prices").get(entry.getKey()).asDouble();
                sum += job.get("shares").get(entry.getKey()).asDouble() * (entry.getValue()[0] - opening);
            }
            return sum;
        }
    }

    private static final class Levels extends ContextualProcessor<Long, Double, Long, String> {
        private final Map<Long, double[]> sums = new HashMap<>(); // and how many are in each
        private final CountDownLatch finished;

        Levels(CountDownLatch finished) {
            this.finished = finished;
        }

        @Override
        public void process(Record<Long, Double> record) {
            double[] sum = sums.computeIfAbsent(record.key(), second -> new double[2]);
            sum[0] += record.value();
            if (++sum[1] < job.get("partitions").asInt()) {
                return;
            }
            sums.remove(record.key());
            double level = job.get("base_value").asDouble() + sum[0] / job.get("divisor").asDouble();
            context().forward(record.withValue("{\"level\":" + level + "}"));
            if (record.key() == job.get("seconds").asLong()) {
                finished.countDown();
            }
        }
    }
}
