namespace Antmicro.Renode.Peripherals.Ssb
{
    using System;
    using System.Collections;
    using System.Diagnostics;
    using System.Globalization;
    using System.IO;
    using System.Linq;
    using Antmicro.Renode.Core;
    using Antmicro.Renode.Peripherals.CPU;
    using Antmicro.Renode.Time;
    using Microsoft.Win32.SafeHandles;

    // The other end of renode.py. The chip stands still while the host calls the models, and runs only for
    // as long as the host asks. So the host's own speed has no effect on what the chip does.
    //
    // A request is a line: a peripheral's name, one of its methods or properties, and the arguments.
    // The reply is a line of values, or "!" and what went wrong. Bytes are written as "x" and hex.
    public class Bench : IPeripheral
    {
        public Bench(IMachine machine, CortexM cpu, uint vectorTable)
        {
            this.machine = machine;
            this.cpu = cpu;
            this.vectorTable = vectorTable;
        }

        public long Instructions => (long)cpu.ExecutedInstructions;

        public long Resets { get; private set; }

        public void Reset() => Resets++;

        // Takes the two pipes' descriptors.
        public void Serve(int requestPipe, int replyPipe)
        {
            requests = new StreamReader(Open(requestPipe, FileAccess.Read));
            replies = new StreamWriter(Open(replyPipe, FileAccess.Write));
            cpu.VectorTableOffset = vectorTable;
            machine.PeripheralReset += (_, peripheral) =>
            {
                if(peripheral == cpu)
                {
                    cpu.VectorTableOffset = vectorTable;
                    cpu.IsHalted = false;
                }
            };
            cpu.Halted += halt =>
            {
                if(halt.Reason == HaltReason.Abort)
                {
                    Console.WriteLine($"The processor cannot go on from {cpu.PC}.");
                    End();
                }
            };
            clock.AdvanceImmediately = true;
            clock.SyncHook += now => Pause((long)now.TotalMicroseconds);
            Pause(0);
        }

        // The reply comes when that time has passed.
        public void Run(long microseconds) => untilUs += microseconds;

        public byte[] Read(long address, int size) => machine.SystemBus.ReadBytes((ulong)address, size);

        public void Write(long address, byte[] data) => machine.SystemBus.WriteBytes(data, (ulong)address);

        public long ReadWord(long address) => machine.SystemBus.ReadDoubleWord((ulong)address);

        public void WriteWord(long address, long value) => machine.SystemBus.WriteDoubleWord((ulong)address, (uint)value);

        private void Pause(long nowUs)
        {
            if(nowUs > 0 && nowUs == untilUs)
            {
                Reply("");
            }
            while(nowUs == untilUs)
            {
                var request = requests.ReadLine();
                if(request == null)
                {
                    End(); // the host has gone
                }
                var reply = Obey(request.Split(' '));
                if(nowUs == untilUs)
                {
                    Reply(reply);
                }
            }
            clock.Quantum = TimeInterval.FromMicroseconds((ulong)Math.Min(untilUs - nowUs, LongestStepUs));
        }

        private void Reply(string line)
        {
            try
            {
                replies.WriteLine(line);
                replies.Flush();
            }
            catch(IOException)
            {
                End(); // the host has gone
            }
        }

        private string Obey(string[] words)
        {
            try
            {
                var target = machine["sysbus." + words[0]];
                var method = target.GetType().GetMethod(words[1]) ?? target.GetType().GetProperty(words[1]).GetMethod;
                var arguments = method.GetParameters().Select((each, at) => Parse(words[2 + at], each.ParameterType));
                return Format(method.Invoke(target, arguments.ToArray()));
            }
            catch(Exception error)
            {
                return $"!{words[0]} {words[1]}: {error.GetBaseException().Message.ReplaceLineEndings(" ")}";
            }
        }

        private object Parse(string word, Type type) =>
            type == typeof(byte[]) ? Convert.FromHexString(word.Substring(1))
            : typeof(IPeripheral).IsAssignableFrom(type) ? machine["sysbus." + word]
            : type.IsEnum ? Enum.Parse(type, word, ignoreCase: true)
            : Convert.ChangeType(word, type, CultureInfo.InvariantCulture);

        private static string Format(object value) => value switch
        {
            null => "",
            byte[] bytes => "x" + Convert.ToHexString(bytes),
            IEnumerable values => string.Join(" ", values.Cast<object>().Select(Format)),
            _ => Convert.ToInt64(value).ToString(CultureInfo.InvariantCulture),
        };

        // An orderly exit would wait for ever for the thread that asks for it.
        private static void End() => Process.GetCurrentProcess().Kill();

        private static FileStream Open(int descriptor, FileAccess access) =>
            new FileStream(new SafeFileHandle((IntPtr)descriptor, ownsHandle: true), access, bufferSize: 0);

        // Renode carries out a reset between steps, so a reset can take this long.
        private const long LongestStepUs = 20000;

        private long untilUs;
        private StreamReader requests;
        private StreamWriter replies;
        private readonly IMachine machine;
        private readonly CortexM cpu;
        private readonly uint vectorTable;
        private readonly MasterTimeSource clock = EmulationManager.Instance.CurrentEmulation.MasterTimeSource;
    }
}
