using System.Reflection;
using System.Reflection.Emit;

namespace OrmPatterns.NH.Querying;

/// <summary>
/// Finds the members that give back the arguments of a constructor. A name is no proof, since a constructor may trim or round
/// what it is given. So its code must store the argument in a field as it is, and the getter must only read that field.
/// </summary>
internal static class ConstructorMembers
{
    private const BindingFlags Instance = BindingFlags.Instance | BindingFlags.Public | BindingFlags.NonPublic;

    private static readonly Dictionary<short, OpCode> Codes = typeof(OpCodes)
        .GetFields()
        .Select(field => (OpCode)field.GetValue(null)!)
        .ToDictionary(code => code.Value);

    public static MemberInfo?[] Of(ConstructorInfo constructor) =>
        [
            .. constructor
                .GetParameters()
                .Select(parameter =>
                    MemberOf(constructor.DeclaringType!, FieldOf(constructor, parameter.Position + 1))
                ),
        ];

    private static MemberInfo? MemberOf(Type type, FieldInfo? field)
    {
        if (field is null)
        {
            return null;
        }

        var property = Array.Find(type.GetProperties(Instance), candidate =>
            candidate.GetMethod is { } getter && IsSame(FieldUsedBy(getter), field)
        );
        return property ?? (MemberInfo)field;
    }

    private static bool IsSame(FieldInfo? left, FieldInfo right) => left?.HasSameMetadataDefinitionAs(right) == true;

    /// <summary>The field that a getter or setter reads or writes, if it does nothing else.</summary>
    private static FieldInfo? FieldUsedBy(MethodInfo accessor)
    {
        var instructions = Read(accessor)
            .FindAll(instruction => instruction.Argument is null && !IsDebugFiller(instruction.Code));
        return instructions is [{ Member: FieldInfo field }] ? field : null;
    }

    private static bool IsDebugFiller(OpCode code) =>
        code == OpCodes.Nop
        || code == OpCodes.Ret
        || code == OpCodes.Stloc_0
        || code == OpCodes.Ldloc_0
        || code == OpCodes.Br_S;

    /// <summary>
    /// The field in which the constructor stores an argument unchanged, and which it writes only once.
    /// </summary>
    private static FieldInfo? FieldOf(ConstructorInfo constructor, int argument)
    {
        var instructions = Read(constructor);
        if (instructions.Exists(instruction => instruction.Code == OpCodes.Starg_S && instruction.Operand == argument))
        {
            return null;
        }

        for (var i = 1; i < instructions.Count; i++)
        {
            if (
                instructions[i].Member is ConstructorInfo next
                && instructions[i].Code == OpCodes.Call
                && PassedOn(instructions, i, next, argument) is { } inherited
            )
            {
                return instructions.Exists(instruction => IsSame(WrittenBy(instruction), inherited)) ? null : inherited;
            }

            var isStore = i >= 2 && instructions[i - 2].Argument == 0 && instructions[i - 1].Argument == argument;
            if (isStore && WrittenBy(instructions[i]) is { } field)
            {
                return instructions.Count(instruction => IsSame(WrittenBy(instruction), field)) == 1 ? field : null;
            }
        }

        return null;
    }

    /// <summary>Follows an argument into <c>base(...)</c> or <c>this(...)</c>.</summary>
    private static FieldInfo? PassedOn(List<Instruction> instructions, int call, ConstructorInfo next, int argument)
    {
        var count = next.GetParameters().Length;
        if (call <= count || instructions[call - count - 1].Argument != 0)
        {
            return null;
        }

        var place = instructions
            .GetRange(call - count, count)
            .FindIndex(instruction => instruction.Argument == argument);
        return place < 0 ? null : FieldOf(next, place + 1);
    }

    private static FieldInfo? WrittenBy(Instruction instruction) =>
        instruction.Member switch
        {
            FieldInfo field when instruction.Code == OpCodes.Stfld => field,
            MethodInfo { IsSpecialName: true } setter when setter.ReturnType == typeof(void) => FieldUsedBy(setter),
            _ => null,
        };

    /// <summary>Decodes the IL of a method.</summary>
    private static List<Instruction> Read(MethodBase method)
    {
        var code = method.GetMethodBody()?.GetILAsByteArray() ?? [];
        var instructions = new List<Instruction>();
        for (var offset = 0; offset < code.Length; )
        {
            var opCode = Codes[code[offset] == 0xFE ? (short)(0xFE00 | code[offset + 1]) : code[offset]];
            offset += opCode.Size;
            var size = SizeOfOperand(opCode.OperandType, code.AsSpan(offset));
            var operand = size switch
            {
                1 => code[offset],
                4 => BitConverter.ToInt32(code, offset),
                _ => 0,
            };
            var namesMember = opCode.OperandType is OperandType.InlineField or OperandType.InlineMethod;
            var member = namesMember
                ? method.Module.ResolveMember(operand, method.DeclaringType!.GetGenericArguments(), null)
                : null;
            instructions.Add(new Instruction(opCode, operand, member));
            offset += size;
        }

        return instructions;
    }

    private static int SizeOfOperand(OperandType type, ReadOnlySpan<byte> rest) =>
        type switch
        {
            OperandType.InlineNone => 0,
            OperandType.ShortInlineBrTarget or OperandType.ShortInlineI or OperandType.ShortInlineVar => 1,
            OperandType.InlineVar => 2,
            OperandType.InlineI8 or OperandType.InlineR => 8,
            OperandType.InlineSwitch => 4 + (4 * BitConverter.ToInt32(rest)),
            _ => 4,
        };

    private readonly record struct Instruction(OpCode Code, int Operand, MemberInfo? Member)
    {
        /// <summary>The argument that it loads. 0 is <c>this</c>.</summary>
        public int? Argument
        {
            get
            {
                var number = Code.Value - OpCodes.Ldarg_0.Value;
                if (number is >= 0 and <= 3)
                {
                    return number;
                }

                return Code == OpCodes.Ldarg_S ? Operand : null;
            }
        }
    }
}
