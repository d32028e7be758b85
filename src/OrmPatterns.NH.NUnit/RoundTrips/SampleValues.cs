using System.Collections;
using System.Data;
using System.Globalization;
using System.Xml;
using System.Xml.Linq;
using NHibernate.Mapping;
using NHibernate.SqlTypes;
using NHibernate.Type;
using OrmPatterns.NH.Querying;
using OrmPatterns.NH.Storage.Values;
using Array = System.Array;

namespace OrmPatterns.NH.Verification;

/// <summary>Values that any column of their type holds exactly. Consecutive numbers give different ones, and later ones give later times.</summary>
internal static class SampleValues
{
    /// <summary>Makes a value, or returns null for a type that only the application can make. A unique value is one that stored rows are unlikely to have.</summary>
    public static object? For(IType type, Column? column, int number, bool isUnique) =>
        type switch
        {
            JsonType json => SampleDocument.For(json, number),
            TypedIdType id => id.Wrap(For(id.Inner, column, number, isUnique)!),
            _ when Enums.MembersOfSet(type) is { } members => SetOf(members, number),
            _ => For(
                Nullable.GetUnderlyingType(type.ReturnedClass) ?? type.ReturnedClass,
                type,
                column,
                number,
                isUnique
            ) ?? Wrapped(type, column, number, isUnique),
        };

    public static object? For(Type clrType, IType type, Column? column, int number, bool isUnique)
    {
        var sql = (type as NullableType)?.SqlType;
        var length = LengthOf(column, sql);
        var time = new DateTime(2021, 3, 4, 5, 6, 7, DateTimeKind.Unspecified).AddDays(number).AddSeconds(number);
        return clrType switch
        {
            { IsEnum: true } => Enum.GetValues(clrType) is { Length: > 0 } members
                ? members.GetValue((number + 1) % members.Length)
                : null,
            _ when clrType == typeof(string) => Text(number, length),
            _ when clrType == typeof(bool) => number % 2 == 0,
            _ when clrType == typeof(char) => (char)('A' + (number % 26)),
            _ when clrType == typeof(Guid) => new Guid(number, 0x4F52, 0x4D50, 1, 2, 3, 4, 5, 6, 7, 8),
            _ when clrType == typeof(byte[]) => Enumerable.Repeat((byte)(number + 1), Math.Min(length, 4)).ToArray(),
            _ when clrType == typeof(DateTime) => DateTime.SpecifyKind(
                sql?.DbType == DbType.Date ? time.Date : time,
                KindOf(type)
            ),
            _ when clrType == typeof(DateTimeOffset) => new DateTimeOffset(time, TimeSpan.Zero),
            _ when clrType == typeof(DateOnly) => DateOnly.FromDateTime(time),
            _ when clrType == typeof(TimeOnly) => TimeOnly.FromDateTime(time),
            _ when clrType == typeof(TimeSpan) => time.TimeOfDay,
            _ when clrType == typeof(Uri) => new Uri($"urn:sample:{number}"),
            _ when clrType == typeof(CultureInfo) => CultureInfo.GetCultureInfo(number % 2 == 0 ? "en" : "de"),
            _ when clrType == typeof(Type) => number % 2 == 0 ? typeof(int) : typeof(string),
            _ when clrType == typeof(XDocument) => new XDocument(new XElement("sample", number)),
            _ when clrType == typeof(XmlDocument) => new XmlDocument { InnerXml = $"<sample>{number}</sample>" },
            _ => Type.GetTypeCode(clrType) is >= TypeCode.SByte and <= TypeCode.Decimal
                ? Convert.ChangeType(Number(clrType, column, number, isUnique), clrType, CultureInfo.InvariantCulture)
                : null,
        };
    }

    private static int LengthOf(Column? column, SqlType? sql)
    {
        if (column is not null && column.IsLengthDefined())
        {
            return column.Length;
        }

        return sql is { LengthDefined: true } ? sql.Length : 20;
    }

    // The number is at the end of the text, so a text that is too long loses its start.
    private static string Text(int number, int length)
    {
        var text = string.Create(CultureInfo.InvariantCulture, $"sample{number:X}");
        return text.Length > length ? text[^length..] : text;
    }

    private static DateTimeKind KindOf(IType type)
    {
        if (type.Name.StartsWith("Utc", StringComparison.Ordinal))
        {
            return DateTimeKind.Utc;
        }

        return type.Name.StartsWith("Local", StringComparison.Ordinal) ? DateTimeKind.Local : DateTimeKind.Unspecified;
    }

    // The numbers are positive, and small unless they must be unique, as check constraints mostly want them.
    private static decimal Number(Type clrType, Column? column, int number, bool isUnique)
    {
        var (scale, digits) =
            column is not null && (column.IsPrecisionDefined() || column.IsScaleDefined())
                ? (column.Scale, column.Precision - column.Scale)
                : (2, 9);
        return Type.GetTypeCode(clrType) switch
        {
            TypeCode.SByte or TypeCode.Byte when isUnique => 127 - (number % 100),
            TypeCode.Int16 or TypeCode.UInt16 when isUnique => 32_000 - number,
            _ when isUnique && digits >= 9 && clrType != typeof(float) => 987_650_000 + number,
            TypeCode.Single or TypeCode.Double or TypeCode.Decimal when scale > 0 && !isUnique => (
                digits > 0 && clrType == typeof(decimal) ? 1 : 0
            ) + Fraction(number, scale),
            _ => isUnique ? number + 1 : (number % 2) + 1,
        };
    }

    private static decimal Fraction(int number, int scale)
    {
        if (number % 2 == 0)
        {
            return 0.5m;
        }

        return scale > 1 ? 0.25m : 0;
    }

    private static object SetOf(Array members, int number)
    {
        var chosen = Array.CreateInstance(members.GetType().GetElementType()!, 1);
        chosen.SetValue(members.GetValue(number % members.Length), 0);
        return Activator.CreateInstance(
            typeof(HashSet<>).MakeGenericType(members.GetType().GetElementType()!),
            (IEnumerable)chosen
        )!;
    }

    /// <summary>A user type's value object, if it wraps one plain value and takes ours.</summary>
    private static object? Wrapped(IType type, Column? column, int number, bool isUnique)
    {
        try
        {
            if (
                type.ReturnedClass.GetConstructors() is not [var constructor]
                || constructor.GetParameters() is not [var wrapped]
            )
            {
                return null;
            }

            var value = For(wrapped.ParameterType, type, column, number, isUnique);
            return value is null ? null : constructor.Invoke([value]);
        }
        catch (System.Reflection.TargetInvocationException)
        {
            return null;
        }
    }
}
